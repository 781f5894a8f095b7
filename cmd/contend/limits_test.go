//go:build linux

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

func TestTheMemoryLimitHoldsInEveryMode(t *testing.T) {
	t.Parallel()
	long(t)
	const limit = 400_000_000
	for flags, ending := range map[string]string{
		"--verify --rows 1000 --ops 4 --duration 1h":              "would pass the memory limit",
		"--workload tpcc --warehouses 1 --customers 9 --txns 1G":  "memory limit|--memory-limit allows",
		"--simulate --rows 1500k --ops 2 --theta 0 --duration 1h": "--memory-limit allows",
	} {
		cmd := command("run --protocol occ --repeat 1 --memory-limit 400MB "+flags, "--out", t.TempDir())
		out, _ := cmd.CombinedOutput() // a refusal and a stop are both right
		peak := cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss << 10
		if peak > limit || !regexp.MustCompile(ending).Match(out) {
			t.Errorf("%s took %d bytes, and printed:\n%s", flags, peak, out)
		}
	}
}

func TestAnAddressSpaceCapIsALimit(t *testing.T) {
	t.Parallel()
	long(t)
	cmd := exec.Command("sh", "-c", "ulimit -v 2097152; exec contend run")
	cmd.Dir = t.TempDir()
	out, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(out), "ulimit -v") {
		t.Errorf("exit status %d after:\n%s", cmd.ProcessState.ExitCode(), out)
	}
}

// The pipe stays open and empty, so only Ctrl-C can end the reading.
func TestCtrlCStopsTheReadingOfATrace(t *testing.T) {
	long(t)
	pipe := filepath.Join(t.TempDir(), "pipe")
	rig.Must(t, syscall.Mkfifo(pipe, 0o666))
	cmd := command("run --trace", pipe, "--out", t.TempDir())
	var writer *os.File
	stopWhen(t, cmd, os.Interrupt, func() bool {
		var err error
		writer, err = os.OpenFile(pipe, os.O_WRONLY|syscall.O_NONBLOCK, 0) // fails until it has a reader
		return err == nil
	})
	rig.Must(t, writer.Close())
	if status := cmd.ProcessState.ExitCode(); status != 130 {
		t.Errorf("exit status %d", status)
	}
}
