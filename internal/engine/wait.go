package engine

import (
	"fmt"
	"runtime"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// A worker waits for three things: for another worker, in Pause; before a retry, in
// backOff; and for a time, in sleepUntil. Each of them also notices a halted run.
//
// An oversubscribed run has more workers than threads. The worker that is waited for may
// then have no thread, so a long wait yields its own. That alone would build a convoy:
// every worker that gets a thread would start a transaction, and then wait too. So while
// any worker is yielding in mid-transaction, the others start no new one.

const (
	// A wait for a running transaction ends well within this many spins, which take about
	// 20 microseconds. A longer one is probably for a worker that has no thread.
	spinsPerYield = 512

	// A retry waits a random time below a bound that doubles with each abort.
	firstBackOff     = 2 * time.Microsecond
	backOffDoublings = 8
)

func (w *worker) Pause(wait core.Wait) {
	e := w.e
	w.spins++
	switch {
	case e.hook != nil:
		w.stopwatch.Wait(func() { e.hook.Step(raw.Step{Op: raw.OpPause}) })
	case w.spins < spinsPerYield:
		w.stopwatch.Spun()
		raw.Relax()
		return
	case e.oversubscribed:
		w.startYielding()
		w.stopwatch.Wait(runtime.Gosched)
	default:
		w.spins = 0
		w.stopwatch.Wait(runtime.Gosched)
	}
	if e.halted.Load() {
		w.quit(e.describeWait(wait))
	}
}

// backOff delays a retry. Every protocol gets the same policy.
func (w *worker) backOff(cause core.Abort) {
	e, aborts := w.e, w.attempt.Txn.Attempt+1
	bound := uint64(firstBackOff) << min(aborts-1, backOffDoublings)
	until := e.clock.Now() + int64(w.Rand()%bound)
	for {
		if e.hook != nil {
			e.hook.Step(raw.Step{Op: raw.OpBackOff, Size: int(max(until-e.clock.Now(), 0))})
		} else if e.oversubscribed && aborts > 4 {
			w.startYielding()
			runtime.Gosched() // whoever is in the way may have no thread
		}
		if e.halted.Load() {
			w.quit(fmt.Sprintf("is retrying a transaction that has aborted %d times, last for %q", aborts, string(cause)))
		}
		if e.clock.Now() >= until {
			return
		}
	}
}

// sleepUntil waits for a time. A sleep may last a millisecond too long, so it spins
// through the end.
func (w *worker) sleepUntil(when int64) {
	const spinFor = 2 * time.Millisecond
	e := w.e
	for now := e.clock.Now(); now < when; now = e.clock.Now() {
		e.unwindIfHalted()
		switch left := time.Duration(when - now); {
		case e.hook != nil:
			e.hook.Step(raw.Step{Op: raw.OpBackOff, Size: int(left)})
		case left > spinFor:
			time.Sleep(min(left-spinFor, 5*time.Millisecond))
			e.progress.Add(1)
		case e.oversubscribed:
			runtime.Gosched()
		}
	}
}

// mustGiveWay reports whether a worker should hand its thread on before it claims more
// transactions.
func (w *worker) mustGiveWay() bool {
	return w.e.oversubscribed && (w.turnOver || w.e.yielding.Load() > 0)
}

// giveWay is for a worker that holds no transaction, so nobody waits for it.
func (w *worker) giveWay() {
	for w.mustGiveWay() && !w.e.halted.Load() {
		w.turnOver = false
		w.stopwatch.Wait(runtime.Gosched)
	}
	w.now = w.e.clock.Now()
}

func (w *worker) startYielding() {
	if !w.yielding {
		w.yielding = true
		w.e.yielding.Add(1)
	}
}

func (w *worker) stopYielding() {
	if w.yielding {
		w.yielding = false
		w.e.yielding.Add(-1)
	}
}
