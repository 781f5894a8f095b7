package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

// secondRelease copies the fixtures that commit 97f4eff made. They must never be made again.
// It returns a function that gives the path of one.
func secondRelease(t *testing.T) (path func(name string) string) {
	t.Helper()
	long(t)
	dir := t.TempDir()
	rig.Must(t, os.CopyFS(dir, os.DirFS("testdata/97f4eff")))
	return func(name string) string { return filepath.Join(dir, name) }
}

// resumesToNothing wants a resumed sweep to find that all its runs are done.
func resumesToNothing(t *testing.T, dir string, runs int, flags string, args ...string) {
	t.Helper()
	succeed(t, command("run --resume "+flags, append(args, "--out", dir)...))
	if got := len(readLines(t, dir)); got != runs {
		t.Errorf("resuming the %d finished runs of %s leaves %d", runs, filepath.Base(dir), got)
	}
}

func TestTheSecondReleasesResultsStillOpen(t *testing.T) {
	t.Parallel()
	path := secondRelease(t)
	resumesToNothing(t, path("results"), 8, "")
	resumesToNothing(t, path("simulated"), 4, "")
	if out := succeed(t, command("report", path("results"), path("simulated"), "--out", path("report"))); !strings.Contains(out, "of 12 runs") {
		t.Errorf("report says %q", out)
	}
	page, err := os.ReadFile(path("report/index.html"))
	rig.Must(t, err)
	for _, policy := range []string{"uniform:1us-20us", "adaptive"} {
		if !strings.Contains(string(page), policy) {
			t.Errorf("the report lacks the back-off %s", policy)
		}
	}
}

func TestAnOldSimulatedSweepGoesOnWithItsOwnModel(t *testing.T) {
	t.Parallel()
	dir := secondRelease(t)("simulated")
	for _, repeats := range []string{"3", "4"} { // the second resumes what this release has saved
		succeed(t, command("run --resume --repeat "+repeats, "--out", dir))
	}
	lines := readLines(t, dir)
	for _, line := range lines {
		if len(lines) != 8 || string(line.Params["model"]) != `"sha256:0d3e0bf8"` {
			t.Fatalf("there are %d runs, and one has the model %s", len(lines), line.Params["model"])
		}
	}
	if out := succeed(t, command("run --resume --out", dir)); strings.Count(out, "SIMULATED on flat") < 4 || strings.Contains(out, "xeon") {
		t.Errorf("the tables do not name the machine:\n%s", out)
	}
}

func TestTheSecondReleasesModelKeepsItsDigest(t *testing.T) {
	t.Parallel()
	path := secondRelease(t)
	resumesToNothing(t, path("modelled"), 1, "--protocol occ --rows 100 --row-bytes 16 --txns 100 --workers 4 --repeat 1 --simulate --model", path("model.toml"))
}

func TestTheSecondReleasesTracesKeepTheirPartitions(t *testing.T) {
	t.Parallel()
	path := secondRelease(t)
	saved := readLines(t, path("replayed"))[0].Params
	for _, name := range []string{"partitions.csv", "partitions.jsonl"} {
		_, lines := run(t, "--protocol hstore --repeat 1 --verify --trace", path(name))
		if lines[0].Commits != 12 || !strings.HasPrefix(string(lines[0].Params["trace-partitions"]), `"4:`) {
			t.Errorf("%s replays %d transactions, in the partitions %s", name, lines[0].Commits, lines[0].Params["trace-partitions"])
		}
		for _, digest := range []string{"trace-digest", "trace-partitions"} {
			if got, want := string(lines[0].Params[digest]), string(saved[digest]); name == "partitions.csv" && got != want {
				t.Errorf("%s has the %s %s, want %s", name, digest, got, want)
			}
		}
	}
}

func TestTheSecondReleasesStoresGoOn(t *testing.T) {
	t.Parallel()
	path := secondRelease(t)
	if got := durableCommits(t, path("store")); got != 173 {
		t.Errorf("the store has %d commits, want 173", got)
	}
	_, lines := run(t, "--protocol occ --workload smallbank --accounts 50 --hot-accounts 5 --txns 50 --store", path("store"))
	if got, want := durableCommits(t, path("store")), 173+lines[0].Commits; got != want {
		t.Errorf("after another run it has %d, want %d", got, want)
	}

	run(t, "--protocol hstore --row-bytes 16 --trace", path("partitions.csv"), "--store", path("trace-store"))
	if got := durableCommits(t, path("trace-store")); got != 24 {
		t.Errorf("after a second replay the trace's store has %d commits, want 24", got)
	}
}
