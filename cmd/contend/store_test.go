package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

func durableCommits(t *testing.T, store string) int64 {
	t.Helper()
	var verdict struct {
		OK      bool
		Commits int64
	}
	if rig.Must(t, json.Unmarshal([]byte(succeed(t, command("verify --json --store", store))), &verdict)); !verdict.OK {
		t.Fatal("the store is not ok")
	}
	return verdict.Commits
}

// One store goes through a kill under each protocol in turn.
func TestKillLosesNothingAcknowledged(t *testing.T) {
	long(t)
	store := t.TempDir()
	for i, d := range rig.SafeProtocols() {
		out := t.TempDir()
		acknowledged := func() []string {
			logs, _ := filepath.Glob(filepath.Join(out, "runs", "*", "acknowledged.log"))
			text, _ := os.ReadFile(strings.Join(logs, ""))
			return strings.Fields(string(text))
		}
		cmd := command("run --rows 2000 --ops 3 --txns 1G --batch 300 --epoch 1ms --protocol "+d.Name, "--store", store, "--out", out)
		stopWhen(t, cmd, os.Kill, func() bool { return len(acknowledged()) >= 3+i })
		counts := acknowledged()
		want, err := strconv.ParseInt(counts[len(counts)-1], 10, 64)
		if rig.Must(t, err); durableCommits(t, store) < want {
			t.Fatalf("%s acknowledged %d commits, and the store has fewer", d.Name, want)
		}
	}
}

// The fixtures were made by the first release, and must never be made again.
func TestVersionOneStillOpens(t *testing.T) {
	long(t)
	dir := t.TempDir()
	rig.Must(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	store, results := filepath.Join(dir, "store"), filepath.Join(dir, "results")
	if got := durableCommits(t, store); got != 300 {
		t.Errorf("the store has %d commits, want 300", got)
	}
	run(t, "--protocol occ --rows 100 --row-bytes 16 --txns 50 --store", store)
	if got := durableCommits(t, store); got != 350 {
		t.Errorf("after 50 more it has %d", got)
	}

	before := readLines(t, results)
	succeed(t, command("run --resume --out", results))
	if after := readLines(t, results); len(before) != 8 || len(after) != 8 {
		t.Errorf("resuming %d finished runs leaves %d", len(before), len(after))
	}
	if out := succeed(t, command("report", results)); !strings.Contains(out, "of 8 runs") {
		t.Errorf("report says %q", out)
	}
	for _, name := range []string{"trace.csv", "trace.jsonl"} {
		if _, lines := run(t, "--protocol occ --repeat 1 --trace", filepath.Join(dir, name)); lines[0].Commits != 5 {
			t.Errorf("%s replays %d transactions", name, lines[0].Commits)
		}
	}
	run(t, "--protocol occ --rows 100 --txns 10 --simulate --model", filepath.Join(dir, "model.toml"))
}
