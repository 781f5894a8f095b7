package engine

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/raw"
)

// A worker is one thread's whole state. It is core.Worker to its protocol and
// workload.DB to procedures. Others touch it only at quiet points.
type worker struct {
	_ [raw.Line]byte
	attempt
	pipeline
	counts
	unsynced
	stopwatch

	e            *Engine
	tables       []table
	id           int
	guarded      core.Protocol // the protocol under test
	bare         core.Protocol // no concurrency control, only undo
	trial        trial
	trialRows    []core.Row
	declarations []core.Access // what its reconnaissances found for this batch

	log *history.Log // nil unless the run is recorded

	cursors []raw.Cursor // one per table
	vacant  []core.Key   // rows that may be absent at the next quiet point
	stale   []job        // transactions to run again after this phase

	source    rand.PCG
	clock     int64 // as last read
	nextTick  int64
	timestamp uint64 // the last one given out
	stuck     bool   // it counts in Engine.yielding until its transaction ends
	turnOver  bool
	spins     int // pauses in this attempt

	busy    atomic.Bool
	stuckAt atomic.Pointer[string] // what it was doing when the run was halted
	_       [raw.Line]byte
}

const (
	// A wait for a running transaction ends well within this many spins (about
	// 20 microseconds). A longer one is for a worker that has no thread.
	spinsPerYield = 512

	tickInterval = int64(time.Millisecond)

	// A retry waits a random time below a bound that doubles with each abort.
	firstBackOff     = 2 * time.Microsecond
	backOffDoublings = 8

	workerBits = 12 // of a timestamp
)

func newWorker(e *Engine, id int) *worker {
	w := &worker{e: e, tables: e.tables, id: id, cursors: make([]raw.Cursor, len(e.tables))}
	reseed(&w.source, e.config.Stream.seed, forWorkers, uint64(id))
	w.initCounts()
	if e.history != nil {
		w.log = e.history.Log(id)
	}
	w.guarded, w.bare = w.observe(e.instance.New(w)), w.observe(new(core.InPlace))
	return w
}

func (w *worker) ID() int            { return w.id }
func (w *worker) Now() time.Duration { return time.Duration(w.e.now()) }
func (w *worker) Rand() uint64       { return w.source.Uint64() }

func (w *worker) Blame(key core.Key) { w.blamed = key + 1 }

func (w *worker) Work(items int) {
	if w.e.priced {
		w.e.planning.reported = true
		w.step(raw.Step{Op: raw.OpWork, Size: items})
	}
}

func (w *worker) Pause(wait core.Wait) {
	e := w.e
	switch w.spins++; {
	case e.hook != nil:
		w.wait(func() { e.hook.Step(raw.Step{Op: raw.OpPause}) })
	case w.spins < spinsPerYield:
		if w.timing && w.doing != waiting {
			w.turnTo(waiting) // until the protocol returns, since its loop is part of the wait
		}
		raw.Relax()
		w.waitedFor += e.spinCost
		return
	case e.crowded:
		w.markStuck()
		w.wait(runtime.Gosched)
	default:
		w.spins = 0
		w.wait(runtime.Gosched)
	}
	if e.halted.Load() {
		w.quit(describeWait(e.schema, wait))
	}
}

// quit leaves a halted run.
func (w *worker) quit(doing string) {
	w.stuckAt.Store(&doing)
	panic(unwind{})
}

// backOff delays a retry. Every protocol gets the same policy.
func (w *worker) backOff(cause core.Abort) {
	bound := uint64(firstBackOff) << min(w.txn.Attempt, backOffDoublings)
	for until := w.e.now() + int64(w.Rand()%bound); ; {
		if hook := w.e.hook; hook != nil {
			hook.Step(raw.Step{Op: raw.OpBackOff, Size: int(max(until-w.e.now(), 0))})
		} else if w.e.crowded && w.txn.Attempt >= 4 {
			w.markStuck()
			runtime.Gosched() // whoever is in the way may have no thread
		}
		if w.e.halted.Load() {
			w.quit(describeRetries(w.txn.Attempt+1, cause))
		}
		if w.e.now() >= until {
			return
		}
	}
}

// tick is a worker's housekeeping between transactions.
func (w *worker) tick() {
	e := w.e
	e.progress.Add(1)
	w.turnOver = e.crowded
	if e.hook == nil { // a virtual millisecond can take long
		w.nextTick = w.clock + tickInterval
	}
	if e.halted.Load() {
		panic(unwind{})
	}
}

// mustGiveWay reports whether a worker of a crowded run should hand its thread on
// before it claims more: when it has had its turn, or when others are stuck in
// mid-attempt for want of a thread, since it would only join their convoy.
func (w *worker) mustGiveWay() bool { return w.e.crowded && (w.turnOver || w.e.yielding.Load() > 0) }

// giveWay is for a worker that holds no transaction, so nobody waits for it.
func (w *worker) giveWay() {
	for w.mustGiveWay() && !w.e.halted.Load() {
		w.turnOver = false
		w.wait(runtime.Gosched)
	}
	w.clock = w.e.now()
}

func (w *worker) markStuck() {
	if !w.stuck {
		w.stuck = true
		w.e.yielding.Add(1)
	}
}

func (w *worker) unstick() {
	if w.stuck {
		w.stuck = false
		w.e.yielding.Add(-1)
	}
}
