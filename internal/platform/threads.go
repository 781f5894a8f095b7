package platform

import (
	"cmp"
	"runtime"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
	"github.com/contend-db/contend/internal/topology"
)

// threads is the world of real threads.
//
// While every worker has a thread, a wait spins. Yielding would go through a lock that all
// of Go's scheduler shares, and would take a pinned worker's thread off its CPU.
type threads struct {
	*Team
	barrier *barrier // while the leader runs
	// These are the team's do and gather, kept so that no task allocates.
	each     func(worker int)
	addUp    func(parent, child int)
	plain    [][]byte // see separate
	pointers [][]*byte
}

const (
	// A wait for a running transaction ends well within this many spins, which take about
	// 20 microseconds.
	longWait = 512
	// A worker that is not pinned yields once in so many spins, about a millisecond, in case
	// another part of the program has taken the thread of the worker that it waits for.
	spinsPerYield = 64 * longWait
)

func newThreads(t *Team) *threads {
	t.Clock, t.TickInterval = meter.NewClock(), int64(time.Millisecond)
	t.Threads = max(min(t.Threads, runtime.GOMAXPROCS(0)-StuckRuns()), 1)
	return &threads{Team: t, each: t.do, addUp: t.gather}
}

func (t *threads) place() {
	t.Placement = planPlacement(topology.This(), topology.SharedQuota(), t.config.Pin, t.config.Workers, t.Oversubscribed())
	if err := raw.Interleave(t.Placement.Nodes); err != nil {
		t.Placement.Nodes, t.Placement.NotInterleaved = nil, err.Error()
	}
}

// separate makes spacers. The allocator packs objects of a size together, so two values of a
// protocol made in a row would otherwise contend through no fault of the algorithm.
func (t *threads) separate() {
	// Larger objects are multiples of a line already.
	for size := 8; size <= 8*raw.Line; size += 8 {
		for range (raw.Line + size - 1) / size {
			t.plain = append(t.plain, make([]byte, size))
			t.pointers = append(t.pointers, make([]*byte, size/8))
		}
	}
}

// lead starts the workers' goroutines, and pins them. If any cannot be pinned, none is.
func (t *threads) lead(leader func()) {
	t.barrier = newBarrier(len(t.workers), t.barrierSpins())
	defer t.barrier.stop()
	cpus := t.Placement.CPUs
	unpins, errs := make([]func(), len(t.workers)), make([]error, len(t.workers))
	t.barrier.run(func(id int) {
		if cpus != nil {
			unpins[id], errs[id] = topology.Pin(cpus[id])
		}
	}, nil)
	unpin := func(id int) {
		if unpins[id] != nil {
			unpins[id]()
			unpins[id] = nil
		}
	}
	defer t.barrier.run(unpin, nil)
	if err := cmp.Or(errs...); err != nil {
		t.barrier.run(unpin, nil)
		t.Placement.CPUs, t.Placement.NotPinned = nil, err.Error()
	}
	leader()
}

// barrierSpins is how long a worker spins at a barrier before it sleeps.
func (t *threads) barrierSpins() int {
	switch {
	case t.Oversubscribed():
		return 0
	case t.config.Untimed:
		return longWait
	case t.config.SharesThreads:
		return 1 << 11
	}
	return 1 << 16 // about two milliseconds, which covers a planner's serial stages
}

func (t *threads) run(bool) { t.barrier.run(t.each, t.addUp) }

func (*threads) window(run func()) { run() }

func (t *threads) tail(round func()) int64 {
	round()
	return 0
}

func (t *threads) yield() {
	if t.config.Untimed {
		raw.Yield()
	} else {
		runtime.Gosched()
	}
}

func (t *threads) pause(w *Worker, _ bool, _ time.Duration) {
	switch {
	case w.spins >= longWait && t.Oversubscribed():
		w.startYielding()
		w.Stopwatch.Wait(t.yield)
	case w.spins >= longWait && t.config.Untimed:
		w.Stopwatch.Wait(t.yield)
	case w.spins%spinsPerYield == 0 && t.Placement.CPUs == nil:
		w.Stopwatch.Wait(runtime.Gosched)
	default:
		w.Stopwatch.Spun()
		raw.Relax()
	}
}

func (t *threads) backOff(w *Worker, left int64, aborts int) {
	switch {
	case t.Oversubscribed() && left > int64(time.Millisecond):
		w.EndTransaction() // it holds no locks, and others must not stand still for so long
		runtime.Gosched()
	case t.Oversubscribed() && aborts > 4:
		w.startYielding()
		t.yield() // whoever is in the way may have no thread
	case t.config.Untimed && aborts > 4:
		t.yield()
	default:
		raw.Relax() // leaves the core to its other hyper-thread
	}
}

// sleep spins through the end of a wait, since a sleep may last a millisecond too long.
func (t *threads) sleep(_ *Worker, nanoseconds int64, _ step.Flags) {
	const spinFor = 2 * time.Millisecond
	switch left := time.Duration(nanoseconds); {
	case left > spinFor:
		time.Sleep(min(left-spinFor, 5*time.Millisecond))
	case t.Oversubscribed():
		runtime.Gosched()
	case left > time.Microsecond: // a turn would blur a shorter time
		raw.Relax()
	}
}

func (*threads) watch(_ *Worker, p core.Protocol, optional Optional, _ func(*core.Txn) int64) (core.Protocol, Optional) {
	return p, optional
}

func (*threads) spins(n int) int { return n }

func (*threads) mallocs() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}
