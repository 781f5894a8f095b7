package series

import (
	"bytes"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/stores"
	"github.com/contend-db/contend/bench/internal/sweep"
	_ "github.com/contend-db/contend/bench/ycsb"
	_ "github.com/contend-db/contend/cc/all"
	"github.com/contend-db/contend/internal/rig"
)

func small(settings string) sweep.Inputs {
	inputs := sweep.Inputs{}
	for name, value := range rig.Options(strings.Fields("protocol=occ workers=1 rows=500 ops=4 txns=200 profile=none " + settings)...) {
		inputs.Set(name, value)
	}
	return inputs
}

// run takes a small experiment into a folder, and returns what it printed.
func run(t *testing.T, dir, settings string) (*Series, string, error) {
	t.Helper()
	x, err := sweep.New(small(settings + " out=" + dir))
	rig.Must(t, err)
	var printed bytes.Buffer
	s, err := New(x, console.Console{Out: &printed, Err: &printed})
	if err == nil {
		err = s.Open(dir, x.On("resume"))
	}
	if err == nil {
		s.Announce()
		err = s.Run(t.Context())
	}
	return s, printed.String(), err
}

func TestResumingRunsOnlyWhatIsMissing(t *testing.T) {
	dir := t.TempDir()
	_, _, err := run(t, dir, "simulate=true theta=0.5")
	rig.Must(t, err)
	s, printed, err := run(t, dir, "simulate=true theta=0.5,0.9 resume=true")
	rig.Must(t, err)
	if len(s.Jobs) != 1 || len(s.Results) != 2 || !strings.HasPrefix(printed, "contend: 1 runs are done; 1 to go") {
		t.Fatalf("%d jobs gave %d results, and printed %q", len(s.Jobs), len(s.Results), printed)
	}
	if last := s.Results[1]; last.Params["theta"] != "0.9" || last.Commits != 200 {
		t.Errorf("the new run has theta %s and %d commits, want 0.9 and 200", last.Params["theta"], last.Commits)
	}
	_, _, err = run(t, dir, "simulate=true theta=0.7 resume=true")
	rig.Fails(t, err, "a run of occ that is not part of this sweep")
}

func TestASecondRunGoesOnFromItsStore(t *testing.T) {
	store := t.TempDir()
	_, _, err := run(t, t.TempDir(), "store="+store)
	rig.Must(t, err)
	_, printed, err := run(t, t.TempDir(), "store="+store)
	if rig.Must(t, err); !strings.Contains(printed, "recovered the store, with 200 commits") {
		t.Errorf("the second run printed %q", printed)
	}
	m, err := stores.Find(store)
	rig.Must(t, err)
	if commits, err := stores.Verify(t.Context(), store, m); commits != 400 || err != nil {
		t.Errorf("the store has %d commits and the error %v, want 400 and none", commits, err)
	}
	_, _, err = run(t, t.TempDir(), "theta=0.5,0.9 store="+store)
	rig.Fails(t, err, "a sweep makes one for each run")
	_, _, err = run(t, filepath.Join(store, "out"), "store="+store)
	rig.Fails(t, err, "--out is in the folder of --store")
}

func TestEachPartHasItsOwnFolder(t *testing.T) {
	flags, quiet := sweep.Inputs{}, console.Console{Out: new(bytes.Buffer), Err: new(bytes.Buffer)}
	flags.Set("out", t.TempDir())
	parts := []Part{{"few", small("simulate=true txns=100")}, {"many", small("simulate=true txns=300")}}
	dir, results, err := RunParts(t.Context(), "test", parts, flags, quiet)
	if rig.Must(t, err); len(results) != 2 || results[0].Commits != 100 || results[1].Commits != 300 {
		t.Errorf("the results are %+v, want 100 commits and then 300", results)
	}
	_, _, err = RunParts(t.Context(), "test", parts, flags, quiet)
	if rig.Fails(t, err, filepath.Join(dir, "few")+" already has results"); errors.As(err, new(console.Failure)) {
		t.Error("a folder that is taken is a failure, and should be bad input")
	}
}
