package unreached

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/contend-db/contend/internal/callsite"
	"github.com/contend-db/contend/internal/rig"
)

func TestTheLinesThatTheArgumentsDoNotReachAreListed(t *testing.T) {
	rig.OnlySimulates(t)
	dir, err := filepath.EvalSymlinks(t.TempDir())
	rig.Must(t, err)
	rig.Must(t, os.Mkdir(filepath.Join(dir, "lock"), 0o700))
	for name, text := range map[string]string{
		"go.mod":         "module example.com/study\ngo 1.26\n",
		"main.go":        "package main\nimport (\"os\"; \"example.com/study/lock\")\nfunc main() {\nlock.Take(len(os.Args))\nif len(os.Args) > 9 {\nprintln()\n}\n}\n",
		"lock/lock.go":   "package lock\nfunc Take(n int) {\nif n == 2 {\nn++\n}\nif n > 5 {\nrare()\n}\n}\n",
		"lock/unused.go": "package lock\nfunc rare() {\nprintln()\n}\n\n\nfunc Other() {\nprintln()\n}\n",
	} {
		rig.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	spans, err := In(t.Context(), filepath.Join(dir, "main.go"), callsite.Frame{File: filepath.Join(dir, "lock", "lock.go")}, []string{"one"})
	rig.Must(t, err)
	var got []string
	for _, s := range spans {
		got = append(got, fmt.Sprint(s.Place(), " ", s.Text))
	}
	if want := []string{"lock/lock.go:6-8 if n > 5 {", "lock/unused.go func rare() {"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAProgramWithNoSourceSaysSo(t *testing.T) {
	_, err := In(t.Context(), "example.com/study/main.go", callsite.Frame{}, nil)
	rig.Fails(t, err, "source")
}
