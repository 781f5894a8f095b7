package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"
	"github.com/google/pprof/profile"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/rig"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"contend": main, "contend-faulty": func() {
		registerFaulty()
		main()
	}})
}

type stuck struct {
	core.InPlace
	worker core.Worker
}

func (p *stuck) Read(row core.Row) ([]byte, error) {
	for {
		p.worker.Pause(core.Wait{For: "nothing", Row: row})
	}
}

type forgetful struct{ core.InPlace }

func (p *forgetful) Commit() error {
	p.Abort()
	return nil
}

func registerFaulty() {
	for name, make := range map[string]func(core.Worker) core.Protocol{
		"stuck":     func(w core.Worker) core.Protocol { return &stuck{worker: w} },
		"panicky":   func(core.Worker) core.Protocol { panic("oops") },
		"forgetful": func(core.Worker) core.Protocol { return new(forgetful) },
	} {
		core.Register(core.Definition{Name: name, Setup: func(core.Env) (core.Instance, error) { return core.Instance{New: make}, nil }})
	}
}

// long skips a test under -short, which the race detector's run uses.
func long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it starts many processes")
	}
}

func TestScripts(t *testing.T) {
	long(t)
	testscript.Run(t, testscript.Params{Dir: "testdata/script", RequireExplicitExec: true, Cmds: map[string]func(*testscript.TestScript, bool, []string){
		// exits STATUS COMMAND... wants exactly that status, and no stack trace.
		"exits": func(ts *testscript.TestScript, _ bool, args []string) {
			status := 0
			if err := ts.Exec(args[1], args[2:]...); err != nil {
				status = -1
				if exit, ok := errors.AsType[*exec.ExitError](err); ok {
					status = exit.ExitCode()
				}
			}
			if strconv.Itoa(status) != args[0] || strings.Contains(ts.ReadFile("stderr"), "goroutine ") {
				ts.Fatalf("exit status %d, want %s and no stack trace", status, args[0])
			}
		},
	}})
}

// A line is the fields of a JSON result that users have been promised.
type line struct {
	ID, Protocol, Workload, Index, Error string
	Format, Workers, Repeat              int
	Commits, Rollbacks, Aborts           int64
	Seconds                              float64
	TxnPerSec                            float64          `json:"txn_per_sec"`
	Latency                              map[string]int64 `json:"latency_ns"`
	Params                               map[string]json.RawMessage
	Verified, Simulated                  bool
	Files                                map[string]string
}

func readLines(t *testing.T, dir string) (lines []line) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, "results.jsonl"))
	rig.Must(t, err)
	for one := range strings.Lines(string(text)) {
		var l line
		rig.Must(t, json.Unmarshal([]byte(one), &l))
		lines = append(lines, l)
	}
	return lines
}

func command(flags string, args ...string) *exec.Cmd {
	return exec.Command("contend", append(strings.Fields(flags), args...)...)
}

func succeed(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", cmd.Args, err, out, &stderr)
	}
	return string(out)
}

// run runs "contend run" into a new folder.
func run(t *testing.T, flags string, args ...string) (dir string, lines []line) {
	t.Helper()
	dir = t.TempDir()
	succeed(t, command("run "+flags, append(args, "--out", dir)...))
	return dir, readLines(t, dir)
}

func TestARunsFiguresAndFilesAgree(t *testing.T) {
	dir, lines := run(t, "--protocol nowait,strife --workers 1,8 --rows 1000 --txns 5000 --repeat 2")
	var order []string
	for _, l := range lines {
		order = append(order, fmt.Sprint(l.Protocol[:1], l.Workers))
		if l.Format != 1 || l.Commits != 5000 || l.TxnPerSec != float64(l.Commits)/l.Seconds || string(l.Params["theta"]) != "0.9" {
			t.Errorf("got %+v", l)
		}
		file, err := os.Open(filepath.Join(dir, l.Files["histogram"]))
		rig.Must(t, err)
		h, err := hdr.NewHistogramLogReader(file).NextIntervalHistogram()
		rig.Must(t, errors.Join(err, file.Close()))
		if p := l.Latency; h.TotalCount() != 5000 || min(h.ValueAtQuantile(50), p["max"]) != p["p50"] ||
			!slices.IsSorted([]int64{1, p["p50"], p["p90"], p["p99"], p["p999"], p["max"]}) {
			t.Errorf("the histogram has %d samples and median %d; the result has %v", h.TotalCount(), h.ValueAtQuantile(50), p)
		}
	}
	if got := strings.Join(order, " "); got != "n1 s1 n8 s8 n1 s1 n8 s8" {
		t.Errorf("the runs came in the order %s", got)
	}
}

func readProfile(t *testing.T, dir string, l line) *profile.Profile {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, l.Files["profile"]))
	rig.Must(t, err)
	p, err := profile.ParseData(text)
	rig.Must(t, err)
	return p
}

func TestAProfileHasOnlyItsOwnProtocol(t *testing.T) {
	long(t)
	for _, kind := range []string{"cpu", "mem", "mutex", "block"} {
		dir, lines := run(t, "--protocol strife,occ --rows 1000 --ops 2 --repeat 1 --warmup 0 --duration 300ms --profile "+kind)
		first, second := readProfile(t, dir, lines[0]).Compact().String(), readProfile(t, dir, lines[1]).Compact().String()
		if strings.Contains(second, "strife") {
			t.Errorf("occ's %s profile has samples of strife:\n%s", kind, second)
		}
		if kind == "mem" && !strings.Contains(first, "cc/strife") || kind == "cpu" && !strings.Contains(first, "phase:[conflict-free] protocol:[strife]") {
			t.Errorf("strife's %s profile lacks its samples:\n%s", kind, first)
		}
	}
}

// stopAfter starts a command, and signals it once the folder has so many results.
func stopAfter(t *testing.T, cmd *exec.Cmd, dir string, results int, signal os.Signal) {
	t.Helper()
	stopWhen(t, cmd, signal, func() bool {
		text, _ := os.ReadFile(filepath.Join(dir, "results.jsonl"))
		return strings.Count(string(text), "\n") >= results
	})
}

func stopWhen(t *testing.T, cmd *exec.Cmd, signal os.Signal, ready func() bool) {
	t.Helper()
	rig.Must(t, cmd.Start())
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = cmd.Wait() // the caller looks at the status
	}()
	for {
		select {
		case <-done:
			t.Fatalf("it ended by itself: %v", cmd.ProcessState)
		case <-time.After(time.Millisecond):
		}
		if ready() {
			rig.Must(t, cmd.Process.Signal(signal))
			<-done
			return
		}
	}
}

func TestCtrlCKeepsTheFinishedRuns(t *testing.T) {
	dir := t.TempDir()
	var out strings.Builder
	cmd := command("run --protocol occ --rows 1000 --ops 2 --repeat 1 --duration 10ms,1h --out", dir)
	cmd.Stdout = &out
	stopAfter(t, cmd, dir, 1, os.Interrupt)
	if status := cmd.ProcessState.ExitCode(); status != 130 || len(readLines(t, dir)) != 1 || !strings.Contains(out.String(), "occ ") {
		t.Errorf("exit status %d, with %d results and this table:\n%s", status, len(readLines(t, dir)), &out)
	}
}
