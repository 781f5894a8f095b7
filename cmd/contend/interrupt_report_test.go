//go:build linux

package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/contend-db/contend/internal/rig"
)

// The results are in a pipe that stays open and empty, so only Ctrl-C can end the report.
func TestCtrlCStopsAReportAndLeavesNoFile(t *testing.T) {
	long(t)
	dir := t.TempDir()
	pipe := filepath.Join(dir, "results.jsonl")
	rig.Must(t, syscall.Mkfifo(pipe, 0o666))
	cmd := command("report", pipe)
	var writer *os.File
	var signalled time.Time
	stopWhen(t, cmd, os.Interrupt, func() bool {
		var err error
		writer, err = os.OpenFile(pipe, os.O_WRONLY|syscall.O_NONBLOCK, 0) // fails until it has a reader
		signalled = time.Now()
		return err == nil
	})
	took := time.Since(signalled)
	rig.Must(t, writer.Close())
	// The promise is one second. The rest is for a busy machine.
	if status := cmd.ProcessState.ExitCode(); status != 130 || took > 2*time.Second {
		t.Errorf("exit status %d after %v", status, took)
	}
	if _, err := os.Stat(filepath.Join(dir, "report")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the report's folder was made: %v", err)
	}
}
