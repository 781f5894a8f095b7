package costs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/rig"
)

func readText(t *testing.T, text string) (digest string, err error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.toml")
	rig.Must(t, os.WriteFile(path, []byte(text), 0o666))
	model, err := Read(path)
	if err != nil {
		return "", err
	}
	return Digest(model), nil
}

func TestEachBuiltInModelHasItsMachineAndASource(t *testing.T) {
	threads := map[string]int{"xeon-e7-4890x4": 120, "xeon-8176x4": 224, "epyc-7r13x2": 192, "graviton3": 64, "flat": 0}
	if len(BuiltIns()) != len(threads) {
		t.Errorf("the built-in models are %v", Names())
	}
	for _, b := range BuiltIns() {
		m, err := Read(b.Name)
		rig.Must(t, err)
		if got := m.Sockets * m.DiesPerSocket * m.CoresPerDie * m.ThreadsPerCore; got != threads[b.Name] || b.Summary == "" || b.Source == "" {
			t.Errorf("%+v has %d threads, want %d and a description", b, got, threads[b.Name])
		}
		source, err := builtInFiles.ReadFile("machines/" + b.Name + ".toml")
		rig.Must(t, err)
		_, err = readText(t, string(source))
		rig.Must(t, err)
		saved, err := Text(m)
		rig.Must(t, err)
		if digest, err := readText(t, string(saved)); digest != Digest(m) {
			t.Errorf("%s changes when it is saved and read (%v):\n%s", b.Name, err, saved)
		}
	}
}

func TestAModelWithNoMachineKeepsItsDigestOfTheFirstRelease(t *testing.T) {
	const (
		released = "sha256:0d3e0bf8"
		prices   = "transaction = 73.7\naccess = 24.3\nordered-lookup = 78.9\ninsert = 343.0\nwork-byte = 0.0272\ncopy = 14.3\n" +
			"copy-byte = 0.024\natomic = 4.89\npause = 19.9\nplan-item = 7.1\nnear-miss = 6.84\nmiss = 26.4\nmiss-byte = 0.192\n" +
			"stall = 340.0\ncache-bytes = 1090000000.0\ntransfer = 128.0\nprefetched-transfer = 26.2\n"
	)
	for machine, same := range map[string]bool{"": true, "sockets = 2": false} {
		digest, err := readText(t, prices+machine)
		rig.Must(t, err)
		if (digest == released) != same {
			t.Errorf("with %q the digest is %s, and the released one is %s", machine, digest, released)
		}
	}
}

func TestTheModelsOfTheFirstReleasesAreKeptAndKnownByName(t *testing.T) {
	for given, released := range map[string]string{
		"": "sha256:0d3e0bf8", "xeon-8176x4": "sha256:c2c83d79", "xeon-e7-4890x4": "sha256:5084657a", "epyc-7r13x2": "sha256:4a43940c", "graviton3": "sha256:ec354913",
	} {
		m, err := Read(Former(given))
		rig.Must(t, err)
		old := result.Result{Simulated: true, Params: map[string]result.Value{"model": result.Value(released)}}
		if Digest(m) != released || old.SimulatedOn() != Former(given) {
			t.Errorf("%s has the digest %s, want %s; results call that %s", Former(given), Digest(m), released, old.SimulatedOn())
		}
	}
}

func TestFaultsInAModelAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"socket = 2":               `did you mean "sockets"`,
		"sockets = -1":             "sockets is -1, and must be from 1",
		"cores-per-die = 1.5":      "line 1: cores-per-die takes a whole number, and has the number 1.5",
		"\nmiss = '31.5'":          `line 2: miss takes a number, and has the text "31.5" in quotes`,
		"sockets = [2, 4]":         "line 1: sockets takes a number, and has a list",
		"atomic = true":            "line 1: atomic takes a number, and has true",
		"pause = 2024-05-01":       "line 1: pause takes a number, and has a date",
		"copy = {ns = 3}":          "line 1: copy takes a number, and has a table",
		"[[stall]]":                "line 1: stall takes a number, and has a list with a table",
		"[machine]\nsockets = 2":   "take out the heading [machine]",
		"summary = 4":              "line 1: summary takes a text in quotes, and has the number 4",
		"format = 'new'":           "line 1: format takes a whole number",
		"transfer = 90ns":          "line 1: transfer: cannot read",
		"\n\ntransaction = 0":      "line 3: transaction must be 1 or more",
		"protocol = 'occ'":         "seems to be an experiment file, and not a cost model",
		"threads-per-core = 100":   "threads-per-core is 100",
		"sibling-slowdown = 0.5":   "must be from 1 to 8",
		"die-cache-bytes = 32":     "die-cache-bytes is 32",
		"bandwidth = nan":          "bandwidth is NaN",
		"other-die-transfer = inf": "other-die-transfer is +Inf",
	} {
		if _, err := readText(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	if _, err := Read("graviton2"); err == nil || !strings.Contains(err.Error(), `did you mean "graviton3"`) {
		t.Errorf("a misspelt name gives %v", err)
	}
}
