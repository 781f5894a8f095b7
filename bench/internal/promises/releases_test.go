package promises

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/contend-db/contend/bench/cli"
	_ "github.com/contend-db/contend/cc/all"
	"github.com/contend-db/contend/internal/rig"
)

// Each release has a folder in testdata, with these in it.
const (
	commandsFile = "commands.txt"
	fieldsFile   = "json.txt"
	apiFolder    = "api"
)

const moduleRoot = "../../.."

var save = flag.String("save", "", "save this tree's promises as those of the release `NAME`")

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"contend": cli.Main}) }

// long skips a test under -short, which the race detector's run uses.
func long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it starts many processes")
	}
}

// releases returns the folder of each release.
func releases(t *testing.T) []string {
	t.Helper()
	dirs, err := filepath.Glob(filepath.Join("testdata", "[^.]*"))
	rig.Must(t, err)
	if len(dirs) == 0 {
		t.Fatal("testdata has no release")
	}
	return dirs
}

// The command line and the JSON are saved as lists, with one promise on each line.
// A list may grow, and must not lose a line.

func writeList(t *testing.T, path string, lines []string) {
	t.Helper()
	lines = slices.Compact(slices.Sorted(slices.Values(lines)))
	rig.Must(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o666))
}

// lostLines returns the lines of a saved list that the present one lacks.
func lostLines(t *testing.T, path string, present []string) []string {
	t.Helper()
	text, err := os.ReadFile(path)
	rig.Must(t, err)
	saved := strings.Split(strings.TrimSpace(string(text)), "\n")
	return slices.DeleteFunc(saved, func(line string) bool { return slices.Contains(present, line) })
}

func TestSaveARelease(t *testing.T) {
	if *save == "" {
		t.Skip("it runs only for make save-promises")
	}
	commands, fields, api := commandLine(contend(t)), jsonFields(t), presentAPI(t)
	dir := filepath.Join("testdata", *save)
	rig.Must(t, os.Mkdir(dir, 0o777)) // it fails if the release is saved already
	writeList(t, filepath.Join(dir, commandsFile), commands)
	writeList(t, filepath.Join(dir, fieldsFile), fields)
	writeAPI(t, filepath.Join(dir, apiFolder), api)
}
