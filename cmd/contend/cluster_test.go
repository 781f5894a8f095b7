package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/topology"
)

const tinySweep = "run --protocol nowait,occ --rows 1000 --ops 1 --workers 1 --txns 100 --warmup 0 --profile none"

// rewriteMachine changes one field of the machine in all of a folder's results.
func rewriteMachine(t *testing.T, dir, field, value string) {
	t.Helper()
	path := filepath.Join(dir, "results.jsonl")
	text, err := os.ReadFile(path)
	rig.Must(t, err)
	old := regexp.MustCompile(`"` + field + `":"[^"]*"`)
	if !old.Match(text) {
		t.Fatalf("the results have no %s:\n%s", field, text)
	}
	rig.Must(t, os.WriteFile(path, old.ReplaceAll(text, fmt.Appendf(nil, "%q:%q", field, value)), 0o666))
}

func TestShardsOfOneProgramAreOneBuildWhateverIsCheckedOut(t *testing.T) {
	t.Parallel()
	long(t)
	dir := t.TempDir()
	first, second := filepath.Join(dir, "1"), filepath.Join(dir, "2")
	succeed(t, command(tinySweep+" --repeat 1 --shard 1/2 --out", first))
	succeed(t, command(tinySweep+" --repeat 1 --shard 2/2 --out", second))
	rewriteMachine(t, second, "commit", "0123456789ab")
	if out := succeed(t, command("report", dir)); strings.Contains(out, "INCOMPLETE") || strings.Contains(out, "No winner") {
		t.Errorf("one program at two commits:\n%s", out)
	}
	rewriteMachine(t, second, "binary", "another")
	if out := succeed(t, command("report", dir)); !strings.Contains(out, "divided among builds") {
		t.Errorf("two programs:\n%s", out)
	}
	rewriteMachine(t, first, "binary", "unknown")
	rewriteMachine(t, second, "binary", "unknown")
	if out := succeed(t, command("report", dir)); !strings.Contains(out, "divided among builds") {
		t.Errorf("two commits, and no hash of the program:\n%s", out)
	}
}

func TestAResumeByOneProgramIsOneBuildWhateverIsCheckedOut(t *testing.T) {
	t.Parallel()
	long(t)
	dir := t.TempDir()
	succeed(t, command(tinySweep+" --repeat 1 --out", dir))
	rewriteMachine(t, dir, "commit", "0123456789ab")
	out, err := command("run --resume --repeat 2 --out", dir).CombinedOutput()
	if text := string(out); err != nil || strings.Contains(text, "another build") || strings.Contains(text, "INCOMPLETE") {
		t.Errorf("it ended with %v, after:\n%s", err, text)
	}
}

func TestASlurmJobThatIsNotBoundToItsCoresSaysSo(t *testing.T) {
	long(t)
	cores := topology.This().Shape().Cores
	if cores < 2 {
		t.Skip("it takes two cores, on Linux")
	}
	for _, c := range []struct {
		granted string
		flags   []string
		want    bool
	}{
		{"1", nil, true},
		{"1", []string{"--store", t.TempDir()}, true}, // which is never flagged as disturbed
		{"1", []string{"--simulate"}, false},
		{fmt.Sprint(cores), nil, false},
		{"", nil, false},
	} {
		dir := t.TempDir()
		cmd := command(tinySweep+" --repeat 1 --out", append([]string{dir}, c.flags...)...)
		cmd.Env = append(os.Environ(), "SLURM_CPUS_ON_NODE="+c.granted)
		out, err := cmd.CombinedOutput()
		saved, _ := os.ReadFile(filepath.Join(dir, "results.jsonl")) // a failed run shows in err
		const notice = "may share cores with other jobs"
		if err != nil || strings.Contains(string(out), notice) != c.want || strings.Contains(string(saved), notice) != c.want {
			t.Errorf("%+v: it ended with %v, after:\n%s\nand saved:\n%s", c, err, out, saved)
		}
	}
}
