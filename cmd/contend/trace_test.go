//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/contend-db/contend/internal/rig"
)

// A shell's <(command) is a pipe like this one.
func TestAPipeServesEverySeed(t *testing.T) {
	reader, writer, err := os.Pipe()
	rig.Must(t, err)
	_, err = writer.WriteString("op,key\nget,a\nset,b\n")
	rig.Must(t, err)
	rig.Must(t, writer.Close())

	dir := t.TempDir()
	cmd := command("run --trace /dev/fd/3 --seed 1,2 --protocol occ --repeat 1 --out", dir)
	cmd.ExtraFiles = []*os.File{reader}
	succeed(t, cmd)
	rig.Must(t, reader.Close())
	if lines := readLines(t, dir); len(lines) != 2 || lines[0].Commits != 2 || lines[1].Commits != 2 {
		t.Errorf("got %+v, want two runs of two commits", lines)
	}
}

func TestCtrlCStopsTheSavingOfATrace(t *testing.T) {
	long(t)
	dir := t.TempDir()
	cmd := command("run --protocol occ --rows 1000 --txns 2M --save-trace", filepath.Join(dir, "t.csv.gz"), "--out", t.TempDir())
	var signalled time.Time
	stopWhen(t, cmd, os.Interrupt, func() bool {
		files, err := os.ReadDir(dir)
		rig.Must(t, err)
		signalled = time.Now()
		return len(files) > 0
	})
	took := time.Since(signalled)
	left, err := os.ReadDir(dir)
	rig.Must(t, err)
	if status := cmd.ProcessState.ExitCode(); status != 130 || took > time.Second || len(left) > 0 {
		t.Errorf("exit status %d after %v, leaving %v", status, took, left)
	}
}

func TestPlanAdvisesOnlyFlagsThatItHas(t *testing.T) {
	long(t)
	var text strings.Builder
	for key := range 100_000 {
		fmt.Fprintf(&text, "%d ", key)
	}
	trace := filepath.Join(t.TempDir(), "huge.txt")
	rig.Must(t, os.WriteFile(trace, []byte(text.String()), 0o666))

	// plan weighs the same jobs as this run does, but has no --memory-limit to provoke it with.
	cmd := command("run --row-bytes 8 --memory-limit 100MB --workers 1024 --trace-lines writes --trace", trace, "--out", t.TempDir())
	refusal, _ := cmd.CombinedOutput() // it is meant to fail
	_, advice, _ := strings.Cut(string(refusal), "; lower ")
	flags := regexp.MustCompile(`--[a-z-]+`).FindAllString(advice, -1)
	if len(flags) == 0 {
		t.Fatalf("no advice in:\n%s", refusal)
	}
	help, err := command("plan --help").Output()
	rig.Must(t, err)
	for _, flag := range flags {
		if !strings.Contains(string(help), flag+" ") {
			t.Errorf("plan has no %s, which this advises: %s", flag, refusal)
		}
	}
}
