package engine

import (
	"sync/atomic"

	"github.com/contend-db/contend/core"
)

// A round is the work that the leader has laid out for all workers. A plain round is a
// run of consecutive transactions of the stream. Under a planner, each phase of a batch is
// a round.
type round struct {
	base     int64     // the position of the stream that offsets count from
	units    int64     // how many offsets, or queues, there are to claim
	queues   [][]int32 // of offsets; nil in a plain round
	deadline int64     // a plain round that has begun is claimed from no more after this time
	admitted int64     // when the batch was formed
	bare     bool      // it runs with no concurrency control
	next     core.Word // the first unclaimed unit
	ending   atomic.Bool
}

func (r *round) position(offset int) int64 { return r.base + int64(offset) }

// endEarly asks for a quiet point soon. A phase of a batch runs to its end regardless.
func (r *round) endEarly() { r.ending.Store(true) }

// runPlainRound runs up to n transactions from base on, and returns how many.
func (e *Engine) runPlainRound(base, n, deadline int64) int64 {
	r := &e.round
	r.base, r.units, r.deadline, r.queues, r.bare = base, n, deadline, nil, false
	e.runRound("execute")
	n = min(n, int64(*r.next.P))
	e.runAlone(e.gatherStale())
	return n
}

func (e *Engine) runRound(phase string) {
	*e.round.next.P = 0
	e.round.ending.Store(false)
	e.parallel(e.labels.of(phase, ""), (*worker).runRound)
}

// claim takes more of the round: large pieces while much is left, so that the
// shared counter stays cold, and small ones at the end, so that all finish
// together. Near the end it takes nothing ahead that an idle worker could run.
func (w *worker) claim(ahead bool) bool {
	r, p := &w.e.round, &w.pipeline
	if !p.exhausted && w.mustGiveWay() {
		if ahead {
			return false
		}
		w.giveWay()
	}
	if p.exhausted || r.queues == nil && (w.now >= r.deadline && atomic.LoadUint64(r.next.P) > 0 || r.ending.Load()) {
		return false
	}
	due := r.units
	if w.e.timetable.OpenLoop() && r.queues == nil {
		due = min(due, w.e.timetable.Arrived(r.base, w.now))
	}
	share := (due - int64(atomic.LoadUint64(r.next.P))) / int64(4*len(w.e.workers))
	if ahead && share < 1 {
		return false
	}
	n := int64(1)
	if r.queues == nil {
		n = max(min(share, 64, int64(2048/w.e.stream.Accesses())), 1)
	}
	first := int64(r.next.Add(n)) - n
	switch {
	case first >= r.units:
		p.exhausted = true
	case r.queues == nil:
		p.at, p.end = first, min(first+n, r.units)
	default:
		p.queue = r.queues[first]
	}
	return !p.exhausted
}
