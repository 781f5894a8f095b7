package platform

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/observe"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// A Worker is one member of a team, and the part of core.Worker that depends on the platform.
// Only the worker itself calls its methods.
//
// It waits for three things: for another worker, in Pause; before a retry, in BackOff; and for
// a time, in Delay and IdleUntil. Each of them also notices a halted run.
type Worker struct {
	Stopwatch meter.Stopwatch
	// Log is nil unless the run is observed.
	Log *observe.Log

	team     *Team
	id       int
	spins    int  // pauses in this attempt
	yielding bool // it counts in convoy.yielding until its transaction ends
	turnOver bool // an oversubscribed worker has had its thread for long enough
	reported sums

	// Other goroutines read these.
	_        [raw.Line]byte
	subtree  sums          // its own reports, and those of the workers below it in the barrier
	progress atomic.Uint64 // moves whenever the worker does
	busy     atomic.Bool
	stuckAt  atomic.Pointer[string] // what it was doing when the run was halted
	_        [raw.Line]byte
}

// ID implements core.Worker.
func (w *Worker) ID() int { return w.id }

// Now implements core.Worker.
func (w *Worker) Now() time.Duration {
	w.team.Hook.Tell(step.Step{Op: step.Clock})
	return time.Duration(w.team.Clock.Now())
}

// Work implements core.Worker.
func (w *Worker) Work(items int) { w.team.Hook.Tell(step.Step{Op: step.Work, Size: items}) }

// Exchange is behind core.Exchange.
func (w *Worker) Exchange(bytes int) { w.team.Hook.Tell(step.Step{Op: step.Exchange, Size: bytes}) }

// UseMemory is behind core.Memory.
func (w *Worker) UseMemory(number *uint32, bytes int, writes bool) {
	hook := w.team.Hook
	if hook == nil {
		return
	}
	if *number == 0 {
		hook.Numbers++
		*number = hook.Numbers
	}
	hook.Note(step.Step{Op: step.Keep, Flags: step.Writes.If(writes), Row: *number, Size: max(bytes, 1)})
}

// Report sets the worker's part of a sum.
func (w *Worker) Report(sum Sum, n int64) { w.reported[sum] = n }

// Watch returns a protocol and its optional interfaces, with their calls shown to the platform.
// position gives a transaction's place in the stream. On real threads it returns them as they are.
func (w *Worker) Watch(p core.Protocol, optional Optional, position func(*core.Txn) int64) (core.Protocol, Optional) {
	return w.team.world.watch(w, p, optional, position)
}

// Draw returns what a protocol gets for some fair random bits. Only the kit changes them.
func (w *Worker) Draw(fair uint64) uint64 {
	if w.team.gambler != nil {
		return w.team.gambler.Draw(fair)
	}
	return fair
}

// Progress tells the watchdog that the run is moving.
func (w *Worker) Progress() { w.progress.Add(1) }

// Tick is for a worker that is between two transactions. It does not return if the run is halted.
func (w *Worker) Tick() {
	w.Progress()
	w.turnOver = w.team.Oversubscribed()
	w.team.unwindIfHalted()
}

// BeginAttempt precedes each attempt.
func (w *Worker) BeginAttempt() {
	w.spins = 0
	w.Stopwatch.BeginAttempt()
}

// Done says that the transaction at a position has reached its outcome.
func (w *Worker) Done(position int64) {
	if hook := w.team.Hook; hook != nil {
		hook.Step(step.Step{Op: step.Done, Key: uint64(position)})
	}
}

// Pause implements core.Worker.
func (w *Worker) Pause(wait core.Wait) {
	w.spins++
	if w.Log == nil {
		w.team.world.pause(w, wait.Unbounded, wait.Until)
	} else {
		w.observePause(&wait)
	}
	if w.team.halted.Load() {
		w.quit(describeWait(wait, w.team.config.Describe))
	}
}

// BackOff delays a retry from now until a time, and returns the time then. It takes one turn at the least.
func (w *Worker) BackOff(now, until int64, aborts int, cause core.Abort) int64 {
	var span *observe.Span
	if w.Log != nil {
		span = w.Log.Open(observe.BackingOff, "back-off", now)
	}
	for t := w.team; ; {
		t.world.backOff(w, max(until-now, 0), aborts)
		if t.halted.Load() {
			w.quit(fmt.Sprintf("is retrying a transaction that has aborted %d times, last for %q", aborts, string(cause)))
		}
		if now = t.Clock.Now(); now >= until {
			span.Close(now)
			return now
		}
	}
}

// Delay spends the time of one access, in an attempt that follows so many aborts. A first attempt
// that is slow is no hang. Retries do not count as progress, so the watchdog still sees a livelock.
func (w *Worker) Delay(delay time.Duration, aborts int) {
	for until := w.team.Clock.Now() + int64(delay); w.sleepToward(until, step.Delaying); {
		if w.team.halted.Load() {
			w.quit(fmt.Sprintf("is spending --op-delay, after %d aborts", aborts))
		}
	}
	if aborts == 0 {
		w.Progress()
	}
}

// IdleUntil waits for an arrival, or for some other time that is known.
func (w *Worker) IdleUntil(when int64) {
	for w.sleepToward(when, step.Idling) {
		w.Progress()
		if w.team.halted.Load() {
			w.quit("is waiting for the next arrival")
		}
	}
}

// sleepToward takes one turn of a wait for a time, unless that has come.
func (w *Worker) sleepToward(when int64, why step.Flags) (slept bool) {
	left := when - w.team.Clock.Now()
	if left > 0 {
		w.team.world.sleep(w, left, why)
	}
	return left > 0
}

// quit leaves a halted run, and says what the worker was doing for the report of a hang.
func (w *Worker) quit(doing string) {
	w.stuckAt.Store(&doing)
	panic(step.Unwind{})
}
