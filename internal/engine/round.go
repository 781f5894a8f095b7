package engine

import (
	"math"
	"runtime"
	"sync/atomic"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/raw"
)

// A round is the work that the leader has laid out for all workers.
//
// A plain round is a run of consecutive transactions of the stream, which the workers claim
// from feed.Lanes. Under a planner each phase of a batch is a round, and the workers claim
// whole queues.
type round struct {
	base int64 // the position of the stream that offsets count from
	bare bool  // it runs with no concurrency control

	// These are for a plain round.
	lanes        *feed.Lanes
	deadline     int64 // nobody claims after this time
	starvingTime int64 // see upkeep.go
	mustEnd      bool  // it runs to its end, regardless of the deadline and of endEarly

	// These are for a phase.
	queues    [][]int32 // of offsets
	admitted  int64     // when the batch was formed
	nextQueue core.Word
	teams     teams

	_         [raw.Line]byte
	ending    atomic.Bool
	firstLeft atomic.Int64 // see upkeep.go
	_         [raw.Line]byte
}

func (r *round) position(offset int) int64 { return r.base + int64(offset) }

// planned reports whether the round is part of a batch.
func (r *round) planned() bool { return r.queues != nil }

// endEarly asks for a quiet point soon. A phase of a batch runs to its end regardless.
func (r *round) endEarly() {
	if !r.ending.Load() {
		r.ending.Store(true)
	}
}

// setLanes deals the window's transactions out as the policy says.
func (e *Engine) setLanes(openLoop bool) {
	lanes, affinity := len(e.workers), e.config.Policy.Affinity && (!e.plansBatches() || e.pacer != nil)
	switch {
	case affinity:
		lanes = min(lanes, e.schema.Partitions)
	case openLoop:
		lanes = 1 // arrivals form one queue, so that none waits while a worker is idle
	case e.oversubscribed:
		lanes = min(lanes, runtime.GOMAXPROCS(0)) // the lane of a worker with no thread would only lag
	}
	if e.round.lanes != nil && e.round.lanes.Len() == lanes {
		return
	}
	e.round.lanes = feed.NewLanes(e.stream, e.words(lanes, true), len(e.workers), affinity)
	for _, w := range e.workers {
		w.claimer = e.round.lanes.Claimer(w.id)
	}
}

// runPlainRound runs up to n transactions from base on, and returns how many.
func (e *Engine) runPlainRound(base, n, deadline int64) int64 {
	r, labels := &e.round, e.labels.of("execute", "")
	r.base, r.deadline, r.mustEnd = base, deadline, false
	r.queues, r.bare = nil, false
	r.ending.Store(false)
	r.firstLeft.Store(nobodyHasLeft)
	r.starvingTime = starvingTime
	if e.epochs != nil {
		r.starvingTime = min(starvingTime, int64(e.config.Durability.Epoch/2))
	}
	r.lanes.Begin(base, n)
	e.parallel(labels, (*worker).runRound)
	n, r.mustEnd = r.lanes.Level()
	if r.mustEnd {
		e.parallel(labels, (*worker).runRound)
	}
	e.runAlone(e.gatherStale())
	return n
}

// runPhase runs one phase of a plan.
func (e *Engine) runPhase(phase core.Phase) {
	r := &e.round
	r.queues, r.bare, r.teams.on = phase.Queues, phase.Bare, phase.Teams
	*r.nextQueue.P = uint64(len(e.workers))
	if e.oversubscribed || phase.Teams {
		*r.nextQueue.P = 0
	}
	if phase.Teams {
		e.formTeams(phase.Queues)
	}
	e.parallel(e.labels.of(phase.Name, ""), (*worker).runRound)
}

// claim gets the worker more of the round, and reports whether there was any. ahead says
// that the worker has other jobs to run first.
func (w *worker) claim(ahead bool) bool {
	e, r, p := w.e, &w.e.round, &w.pipeline
	if w.mustGiveWay() {
		if ahead {
			return false
		}
		w.giveWay()
	}
	if r.planned() && r.teams.on {
		return w.claimInTeam(ahead)
	}
	if r.planned() {
		return w.claimQueue(ahead)
	}
	if !r.mustEnd && (w.now >= r.deadline || r.ending.Load()) {
		return false
	}
	arrived := int64(math.MaxInt32)
	if e.timetable.OpenLoop() {
		arrived = e.timetable.Arrived(r.base, w.now) / int64(r.lanes.Len())
	}
	p.queue = w.claimer.Claim(w.now, arrived, ahead)
	return len(p.queue) > 0
}

// claimQueue takes the next queue of a phase. Worker i starts with queue i. The rest go in
// order to whoever is free, as core.Phase promises, and that takes a shared counter.
func (w *worker) claimQueue(ahead bool) bool {
	r, p, workers := &w.e.round, &w.pipeline, len(w.e.workers)
	next := w.id
	if p.claimedQueue || w.e.oversubscribed { // no queue is kept for a worker that may have no thread
		// Near the end, a worker takes nothing ahead that an idle one could start sooner.
		left := len(r.queues) - int(atomic.LoadUint64(r.nextQueue.P))
		if left <= 0 || ahead && left < 4*workers {
			return false
		}
		next = int(r.nextQueue.Add(1)) - 1
	}
	p.claimedQueue = true
	if next >= len(r.queues) {
		return false
	}
	p.queue = r.queues[next]
	return true
}
