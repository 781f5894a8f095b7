//go:build numa && linux

package guest

import (
	"bytes"
	"context"
	"encoding/json"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/contend-db/contend/internal/rig"
)

// A result has the fields of a run's JSON line that the tests read.
type result struct {
	Protocol                            string
	Commits, Aborts                     int
	Verified, Simulated, Oversubscribed bool
	Error                               string
	Machine                             machine
	Placement                           struct {
		CPUs, Nodes    []int
		NotPinned      string `json:"not_pinned"`
		NotInterleaved string `json:"not_interleaved"`
	}
}

type machine struct {
	Cores, Sockets, Dies int
	ThreadsPerCore       int `json:"threads_per_core"`
	Nodes                int `json:"numa_nodes"`
}

// A launch says how contend is started and watched. The zero value just runs it.
type launch struct {
	confine confinement
	// watch is called again and again while the process runs.
	watch func(pid int)
	every time.Duration
}

// contend runs the program to its end, and returns its standard output.
func (l launch) contend(t *testing.T, args string) []byte {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 15*time.Minute)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "/contend", strings.Fields(args)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = t.TempDir(), &stdout, &stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGQUIT) } // prints where it hangs
	rig.Must(t, l.confine.start(t, cmd))
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	var ticks <-chan time.Time
	if l.watch != nil {
		ticks = time.Tick(l.every)
	}
	for {
		select {
		case <-ticks:
			l.watch(cmd.Process.Pid)
		case err := <-ended:
			if err != nil {
				t.Fatalf("contend %s: %v\n%s%s", args, err, &stdout, &stderr)
			}
			return stdout.Bytes()
		}
	}
}

// run returns the results of "contend run", and fails the test if any has an error or no commits.
func (l launch) run(t *testing.T, flags string) (results []result) {
	t.Helper()
	// A host with few cores leaves a CPU of the guest standing for a long time.
	for line := range bytes.Lines(l.contend(t, "run --json --repeat 1 --warmup 0 --profile none --watchdog 2m "+flags)) {
		var r result
		rig.Must(t, json.Unmarshal(line, &r))
		if r.Error != "" || r.Commits == 0 {
			t.Errorf("%s has %d commits, and the error %q", r.Protocol, r.Commits, r.Error)
		}
		results = append(results, r)
	}
	if len(results) == 0 {
		t.Fatal("there are no results")
	}
	return results
}
