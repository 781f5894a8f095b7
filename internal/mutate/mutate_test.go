package main

import (
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	_ "github.com/contend-db/contend/cc/all"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/rig"
)

// A change to a protocol can move the lines that a planted bug replaces. Mend the bug then.
func TestEveryPlantedBugStillApplies(t *testing.T) {
	t.Chdir("../..")
	names, err := filepath.Glob("internal/mutate/testdata/*.txt")
	rig.Must(t, err)
	for _, name := range names {
		mutants, err := (&tree{map[string]*file{}}).plantedMutants(name)
		if err != nil || len(mutants) == 0 {
			t.Errorf("%s has %d bugs: %v", name, len(mutants), err)
		}
	}
}

func TestEverySafeProtocolHasMutants(t *testing.T) {
	t.Chdir("../..")
	mutants, err := (&tree{map[string]*file{}}).operatorMutants([]string{"cc"})
	rig.Must(t, err)
	for _, d := range core.Protocols() {
		if !d.Unsafe && !slices.ContainsFunc(mutants, func(m *mutant) bool { return slices.Contains(m.protocols, d.Name) }) {
			t.Errorf("%s has none", d.Name)
		}
	}
}

func TestAFunctionGetsACopyForEachOfItsMutants(t *testing.T) {
	t.Chdir(t.TempDir())
	rig.Must(t, os.WriteFile("a.go", []byte("package a\nfunc f(n int) bool { return n < 2 }\nfunc g(n *int) { *n++ }\n"), 0o600))
	f, err := (&tree{map[string]*file{}}).file("a.go")
	rig.Must(t, err)
	mutants := f.operatorMutants()
	for i, m := range mutants {
		m.number = i + 1
	}
	text := f.withMutants(mutants)
	_, err = parser.ParseFile(token.NewFileSet(), "", text, 0)
	rig.Must(t, err)
	for _, want := range []string{"== 1 { return n <= 2 ", "== 2 { return n >= 2 ", "== 3 { *n-- \nreturn\n}", "\n return n < 2 }", "\n *n++ }"} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in\n%s", want, text)
		}
	}
}
