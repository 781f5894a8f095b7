package platform

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// ErrHang is wrapped by the error of a run that made no progress. That error says
// what each worker was waiting for.
var ErrHang = errors.New("no progress")

const (
	// The watchdog counts its own looks rather than time, so that a suspended
	// process does not wake up to a false alarm.
	looks = 10
	// grace is how long halted workers get to unwind.
	grace = 2 * time.Second

	// With more workers than this, the report of a hang leaves out the idle ones.
	mostListed = 8

	neverPauses = "is in a loop or a blocking call that never reaches Worker.Pause"
)

// Lead calls the leader as worker 0, with the other workers ready for its tasks. It returns the
// reason if the run is halted.
func (t *Team) Lead(ctx context.Context, leader func()) error {
	done := make(chan struct{})
	go func() {
		defer close(done)
		t.world.lead(func() {
			defer func() { t.haltOnPanic(recover()) }()
			leader()
		})
	}()
	return t.watch(ctx, done)
}

// watch waits for the leader to finish, and halts the run if it is cancelled or
// stops moving.
func (t *Team) watch(ctx context.Context, done <-chan struct{}) error {
	interval := time.Second
	if t.config.Watchdog > 0 {
		interval = max(t.config.Watchdog/looks, time.Millisecond)
	}
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	seen, idle := t.progress(), 0
	for !t.halted.Load() {
		select {
		case <-done:
			return t.verdict()
		case <-ctx.Done():
			t.halt(context.Cause(ctx))
		case <-ticker.C:
			idle++
			if now := t.progress(); now != seen || t.watchdogPaused.Load() {
				seen, idle = now, 0
			} else if idle == looks && t.config.Watchdog > 0 {
				t.halt(fmt.Errorf("%w for %v", ErrHang, t.config.Watchdog))
			}
		}
	}
	select {
	case <-done:
	case <-time.After(grace):
		t.abandoned = true
		stuckRuns.Add(1)
		go func() {
			<-done
			stuckRuns.Add(-1)
		}()
	}
	return t.verdict()
}

// progress is a number that moves whenever the run does.
func (t *Team) progress() (sum uint64) {
	for _, w := range t.workers {
		sum += w.progress.Load()
	}
	return sum
}

var stuckRuns atomic.Int32

// StuckRuns counts the halted runs with a worker that has not come back. Go cannot stop a
// goroutine from outside, so such a worker may keep a core busy until the process ends.
func StuckRuns() int { return int(stuckRuns.Load()) }

// verdict is the error of a run that has ended.
func (t *Team) verdict() error {
	err := t.Failure()
	if !errors.Is(err, ErrHang) {
		return err
	}
	var report strings.Builder
	for _, w := range t.workers {
		doing := "has no transaction running"
		if stuck := w.stuckAt.Load(); stuck != nil {
			doing = *stuck
		} else if w.busy.Load() {
			doing = neverPauses
		} else if w.id == 0 && t.abandoned {
			doing = "has no transaction running, and may be stuck in a planner"
		} else if len(t.workers) > mostListed {
			continue
		}
		fmt.Fprintf(&report, "\n  worker %d %s", w.id, doing)
	}
	return fmt.Errorf("%w:%s", err, report.String())
}

func describeWait(wait core.Wait, describe func(core.Key) string) string {
	text := "waits"
	if wait.For != "" {
		text += " for " + wait.For
	}
	if raw.Row(wait.Row).Addr() != 0 {
		text += " on " + describe(wait.Row.Key())
	}
	for i, id := range wait.Workers {
		if i == 0 {
			text += ", behind"
		}
		text += fmt.Sprintf(" worker %d", id)
		if i < len(wait.Workers)-1 {
			text += ","
		}
	}
	return text
}

// Unwatched does work that may take long without being a hang, such as waiting for the
// disk. An error halts the run.
func (t *Team) Unwatched(work func() error) {
	t.watchdogPaused.Store(true)
	defer t.watchdogPaused.Store(false)
	t.Must(work())
}
