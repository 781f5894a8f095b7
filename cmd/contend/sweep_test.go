package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

const sweep = "--protocol nowait,strife --rows 1000 --ops 1 --theta 0,0.5,0.9 --duration 100ms --warmup 0 --repeat 2 --profile none"

func runsOf(lines []line) (runs []string) {
	for _, l := range lines {
		runs = append(runs, fmt.Sprint(l.ID, l.Protocol, string(l.Params["theta"]), l.Repeat))
	}
	slices.Sort(runs)
	return runs
}

func TestResumedAndShardedSweepsHaveExactlyTheWholeSweepsRuns(t *testing.T) {
	long(t)
	dir, whole := run(t, sweep)
	want := runsOf(whole)
	if len(slices.Compact(slices.Clone(want))) != 12 {
		t.Fatalf("the sweep has the runs %v", want)
	}

	killed := t.TempDir()
	stopAfter(t, command("run "+sweep, "--out", killed), killed, 3, os.Kill)
	path := filepath.Join(killed, "results.jsonl")
	text, err := os.ReadFile(path)
	rig.Must(t, err)
	rig.Must(t, os.WriteFile(path, text[:len(text)-40], 0o666)) // as if in mid-line
	succeed(t, command("run --resume --out", killed))
	resumed := readLines(t, killed)

	var sharded []line
	for _, shard := range []string{"1/3", "2/3", "3/3"} {
		_, lines := run(t, "--shard "+shard, "-f", filepath.Join(dir, "experiment.toml"))
		if sharded = append(sharded, lines...); len(lines) != 4 {
			t.Errorf("shard %s has %d runs", shard, len(lines))
		}
	}
	if !slices.Equal(runsOf(resumed), want) || !slices.Equal(runsOf(sharded), want) {
		t.Errorf("the sweep has\n%v\nresumed\n%v\nand sharded\n%v", want, runsOf(resumed), runsOf(sharded))
	}
}

func TestAFolderTakesOneRunAtATime(t *testing.T) {
	long(t)
	const flags = "run --protocol occ --rows 1000 --ops 2 --workers 1 --repeat 1 --profile none --resume --duration "
	dir := t.TempDir()
	second := command(flags+"10ms,20ms --out", dir)
	var refusal []byte
	stopWhen(t, command(flags+"10ms,1h --out", dir), os.Kill, func() bool {
		if text, _ := os.ReadFile(filepath.Join(dir, "results.jsonl")); len(text) == 0 {
			return false
		}
		refusal, _ = second.CombinedOutput() // its status is checked below
		return true
	})
	if second.ProcessState.ExitCode() != 2 || !strings.Contains(string(refusal), "in use by another run") {
		t.Errorf("the second run ended with %v, after:\n%s", second.ProcessState, refusal)
	}
	saved, err := os.ReadFile(filepath.Join(dir, "experiment.toml"))
	rig.Must(t, err)
	if strings.Contains(string(saved), "20ms") {
		t.Errorf("the refused run changed the folder's sweep:\n%s", saved)
	}

	// The killed run has left no lock behind.
	succeed(t, command(flags+"10ms,20ms --out", dir))
	if lines := readLines(t, dir); len(lines) != 2 {
		t.Errorf("the folder has %d runs, want 2", len(lines))
	}
}
