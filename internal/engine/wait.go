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
// While every worker has a thread, a wait spins. Yielding would go through a lock that all
// of Go's scheduler shares, and would take a pinned worker's thread off its CPU.
//
// An oversubscribed run has more workers than threads. The worker that is waited for may
// then have no thread, so a long wait yields its own. That alone would build a convoy:
// every worker that gets a thread would start a transaction, and then wait too. So while
// any worker is yielding in mid-transaction, the others start no new one. In a plan, though,
// that worker may be waiting for a transaction that nobody has started. So there the others
// go on once they have yielded a few times and no such wait has ended.

const (
	// A wait for a running transaction ends well within this many spins, which take about
	// 20 microseconds.
	longWait = 512
	// A worker that is not pinned yields once in so many spins, about a millisecond, in case
	// another part of the program has taken the thread of the worker that it waits for.
	spinsPerYield = 64 * longWait
	// patience is that number of fruitless yields.
	patience = 16
)

func (w *worker) Pause(wait core.Wait) {
	e := w.e
	w.spins++
	switch {
	case e.hook != nil:
		w.stopwatch.Wait(func() { e.hook.Step(raw.Step{Op: raw.OpPause}) })
	case e.oversubscribed && w.spins >= longWait:
		w.startYielding()
		w.stopwatch.Wait(runtime.Gosched)
	case w.spins%spinsPerYield == 0 && e.placement.CPUs == nil:
		w.stopwatch.Wait(runtime.Gosched)
	default:
		w.stopwatch.Spun()
		raw.Relax()
		if w.spins < longWait {
			return
		}
	}
	if e.halted.Load() {
		w.quit(e.describeWait(wait))
	}
}

// backOff delays a retry.
func (w *worker) backOff(cause core.Abort) {
	e, aborts := w.e, w.attempt.Txn.Attempt+1
	now := e.clock.Now()
	until := now + w.backOffTime(aborts, now)
	for {
		switch {
		case e.hook != nil:
			e.hook.Step(raw.Step{Op: raw.OpBackOff, Size: int(until - now)})
		case e.oversubscribed && until-now > int64(time.Millisecond):
			w.stopYielding() // it holds no locks, and others must not stand still for so long
			runtime.Gosched()
		case e.oversubscribed && aborts > 4:
			w.startYielding()
			runtime.Gosched() // whoever is in the way may have no thread
		default:
			raw.Relax() // leaves the core to its other hyper-thread
		}
		if e.halted.Load() {
			w.quit(fmt.Sprintf("is retrying a transaction that has aborted %d times, last for %q", aborts, string(cause)))
		}
		if now = e.clock.Now(); now >= until {
			return
		}
	}
}

// delay spends the policy's time for one access. A first attempt or a reconnaissance that is
// slow is no hang. Retries do not count as progress, so the watchdog still sees a livelock.
func (w *worker) delay() {
	w.sleepUntil(w.e.clock.Now()+int64(w.e.config.Policy.OpDelay), "is spending --op-delay")
	if w.attempt.Txn.Attempt == 0 {
		w.progress.Add(1)
	}
}

// idleUntil waits for an arrival, or for some other time that is known.
func (w *worker) idleUntil(when int64) {
	const slice = int64(5 * time.Millisecond)
	for now := w.e.clock.Now(); now < when; now = w.e.clock.Now() {
		until := when
		if w.e.hook == nil && when-now > 2*slice {
			until = now + slice // so that the watchdog sees it move
		}
		w.sleepUntil(until, "is waiting for the next arrival")
		w.progress.Add(1)
	}
}

// sleepUntil waits for a time. A sleep may last a millisecond too long, so it spins
// through the end. doing is for the report of a hang.
func (w *worker) sleepUntil(when int64, doing string) {
	const spinFor = 2 * time.Millisecond
	e := w.e
	for now := e.clock.Now(); now < when; now = e.clock.Now() {
		if e.halted.Load() {
			w.quit(fmt.Sprintf("%s, after %d aborts", doing, w.attempt.Txn.Attempt))
		}
		switch left := time.Duration(when - now); {
		case e.hook != nil:
			e.hook.Step(raw.Step{Op: raw.OpBackOff, Size: int(left)})
		case left > spinFor:
			time.Sleep(min(left-spinFor, 5*time.Millisecond))
		case e.oversubscribed:
			runtime.Gosched()
		case left > time.Microsecond: // a turn would blur a shorter time
			raw.Relax()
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
	e := w.e
	for fruitless := 0; w.mustGiveWay() && !e.halted.Load() && fruitless < patience; {
		w.turnOver = false
		before := e.resumed.Load()
		w.stopwatch.Wait(runtime.Gosched)
		if e.resumed.Load() != before {
			fruitless = 0
		} else if e.round.planned() {
			fruitless++
		}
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
		w.e.resumed.Add(1)
	}
}
