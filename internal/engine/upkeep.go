package engine

import (
	"math"
	"time"
)

// At the end of a round the workers stop one after another. A transaction that has been losing
// to its rivals then has none left, and commits. That is progress which the protocol has not
// earned, and rounds that ended by the clock would hide starvation.
//
// So a plain round goes on until something needs a quiet point: an index must grow, absent
// rows have piled up, memory must be looked at, or the window is over. A transaction that such
// an end does rescue is counted, and the result says so.

const (
	// shortRound is the length of a round that has to end by the clock.
	shortRound = int64(50 * time.Millisecond)
	// mostAbsent is how many rows a worker may leave to be reclaimed.
	mostAbsent = 4096

	// A transaction is starving once it has aborted so often, over so long a time. In a durable
	// run each epoch rescues it, so half an epoch is enough.
	starvingAborts = 2
	starvingTime   = int64(10 * time.Millisecond)
)

// roundLength is how long the next plain round may last.
func (e *Engine) roundLength() int64 {
	switch {
	case e.epochs != nil:
		return min(shortRound, e.epochs.Deadline()-e.clock.Now())
	case e.pacer != nil: // it chooses again after each round
		return shortRound
	case e.config.Policy.Affinity: // the end of a round brings the workers' shares level
		return shortRound
	}
	return longestRun
}

// askForUpkeep ends the round if there is work for a quiet point.
func (w *worker) askForUpkeep() {
	if w.client.Absent() >= mostAbsent || w.e.memory.heapHasGrown(w.now) {
		w.e.round.endEarly()
	}
}

// nobodyHasLeft is the time of the first departure from a round that all workers are still in.
const nobodyHasLeft = math.MaxInt64

// noteLeaver keeps the time at which the first worker left the round.
func (r *round) noteLeaver(now int64) {
	if !r.planned() && r.firstLeft.Load() == nobodyHasLeft {
		r.firstLeft.CompareAndSwap(nobodyHasLeft, now)
	}
}

// noteStarvation follows an outcome. The barriers of a plan are the protocol's own, so they
// rescue nobody.
func (w *worker) noteStarvation() {
	r := &w.e.round
	if w.attempt.Txn.Attempt < starvingAborts || r.planned() {
		return
	}
	started := int64(w.attempt.Txn.Timestamp >> workerBits)
	if left := r.firstLeft.Load(); left < w.now && left-started >= r.starvingTime {
		w.counts.Starved++
	}
}
