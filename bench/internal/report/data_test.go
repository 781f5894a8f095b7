package report

import (
	"bytes"
	"encoding/csv"
	"slices"
	"testing"

	"golang.org/x/perf/benchfmt"
	"golang.org/x/perf/benchproc"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/rig"
)

// filesOf makes a report, and returns its files by their paths.
func filesOf(t *testing.T, results ...*result.Result) map[string][]byte {
	t.Helper()
	r, err := Make(t.TempDir(), results, Options{})
	rig.Must(t, err)
	files := map[string][]byte{}
	for _, f := range r.files {
		files[f.path] = f.data
	}
	return files
}

// project gives each benchmark's value of a field, as benchstat reads it.
func project(t *testing.T, benchmarks []byte, field string) (values []string) {
	t.Helper()
	var parser benchproc.ProjectionParser
	projection, err := parser.Parse(field, nil)
	rig.Must(t, err)
	for reader := benchfmt.NewReader(bytes.NewReader(benchmarks), ""); reader.Scan(); {
		if r, ok := reader.Result().(*benchfmt.Result); ok {
			values = append(values, projection.Project(r).StringValues())
		}
	}
	return values
}

func TestAProtocolThatEndsInANumberHasItsOwnBenchstatColumn(t *testing.T) {
	files := filesOf(t, &result.Result{Protocol: "silo"}, &result.Result{Protocol: "silo-2"}, &result.Result{Protocol: "silo-2-16"})
	if got, want := project(t, files["benchstat.txt"], "/protocol"), []string{"silo", "silo%2D2", "silo-2%2D16"}; !slices.Equal(got, want) {
		t.Errorf("the columns are %q, want %q", got, want)
	}
}

func TestRunsOfTwoBuildsAreNeverAveraged(t *testing.T) {
	run := func(commit string, speed float64) *result.Result {
		return &result.Result{Protocol: "tictoc", TxnPerSec: speed, Machine: machine.Machine{Commit: commit}}
	}
	files := filesOf(t, run("before", 9000), run("after", 3000))
	for speed, want := range map[string]bool{">9,000<": true, ">3,000<": true, ">6,000<": false} {
		if got := bytes.Contains(files[Page], []byte(speed)); got != want {
			t.Errorf("the page has %s: %v, want %v", speed, got, want)
		}
	}
	if builds := project(t, files["benchstat.txt"], "build"); len(builds) != 2 || builds[0] == builds[1] {
		t.Errorf("benchstat sees the builds %q", builds)
	}
}

func TestMissesAreOnThePageAndInTheCSV(t *testing.T) {
	files := filesOf(t, &result.Result{Protocol: "occ", Misses: 7, Outcomes: result.Outcomes{Commits: 28}})
	rows, err := csv.NewReader(bytes.NewReader(files["results.csv"])).ReadAll()
	rig.Must(t, err)
	if got := rows[1][slices.Index(rows[0], "misses")]; got != "7" {
		t.Errorf("the CSV has %s misses, want 7", got)
	}
	if !bytes.Contains(files[Page], []byte("per transaction: occ 0.25.")) {
		t.Error("the page has no note of the misses")
	}
}
