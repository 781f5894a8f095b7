package engine

import (
	"errors"
	"slices"

	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
)

// A core.Decider leaves its attempts pending until the end of their phase. Then each worker asks
// it about its own, in the order in which they ran. Those that it aborts are deferred: once the
// plan is through, the planner gets the batch again, with only those left in it.

const decidePhase = "commit"

type pendingTxn struct {
	offset   int32
	class    int
	admitted int64
	time     meter.AttemptTime
}

func (w *worker) keepPending(j *job, class int) {
	if !w.e.round.planned() || w.isBare || w.deciders[w.e.protocol] == nil {
		w.e.must(errors.New("Commit returned ErrPending, which takes a core.Decider in a phase of a plan"))
	}
	w.pending = append(w.pending, pendingTxn{j.offset, class, j.admitted, w.stopwatch.EndAttempt()})
	w.progress.Add(1)
}

func (w *worker) decidePending() {
	e, began := w.e, w.e.clock.Now()
	for _, p := range w.pending {
		if w.stopwatch.SampleDue() {
			w.stopwatch.BeginSample(meter.Controlling)
		}
		w.attempt.ForgetBlame()
		err := w.deciders[e.protocol].Decide(int(p.offset))
		if w.stopwatch.Sampling() {
			w.stopwatch.EndSample()
		}
		w.attempt.Decided(err == nil)
		if w.log != nil {
			w.log.Decided(err == nil)
		}
		if cause, aborted := asAbort(err); aborted {
			w.countAbort(p.class, cause)
			w.stopwatch.Waste(p.time)
			if e.config.Policy.givesUpAfter(e.batch.plans) {
				w.counts.Procedures[p.class].GivenUp++
			} else {
				w.deferred = append(w.deferred, p.offset)
			}
			continue
		}
		e.must(err)
		w.counts.Procedures[p.class].Commits++
		if w.epoch != nil {
			w.epoch.CountCommit()
		}
		if e.hook != nil {
			e.hook.Step(raw.Step{Op: raw.OpDone, Key: uint64(e.round.position(int(p.offset)))})
		}
		w.now = e.clock.Now()
		w.countOutcome(p.class, p.admitted)
	}
	w.pending = w.pending[:0]
	w.markTime()
	w.stopwatch.AddBusy(e.clock.Now() - began)
}

// gatherDeferred makes the transactions that have been deferred the whole of the batch, and
// reports whether there are any. planned is how many the last plan had.
func (b *batch) gatherDeferred(planned int) bool {
	b.deferred = b.deferred[:0]
	for _, w := range b.e.workers {
		b.deferred, w.deferred = append(b.deferred, w.deferred...), w.deferred[:0]
	}
	if len(b.deferred) == planned {
		b.e.must(errors.New("the protocol has deferred every transaction of a plan, so it would never finish"))
	}
	// A mark for each sorts them in linear time.
	b.isDeferred = slices.Grow(b.isDeferred[:0], len(b.input.Txns))[:len(b.input.Txns)]
	clear(b.isDeferred)
	for _, offset := range b.deferred {
		b.isDeferred[offset] = true
	}
	b.deferred = b.deferred[:0]
	for offset, is := range b.isDeferred {
		if is {
			b.deferred = append(b.deferred, int32(offset))
		}
	}
	b.Leader().Work(len(b.isDeferred)/8 + len(b.deferred)/4)
	b.input.Deferred = b.deferred
	return len(b.deferred) > 0
}

// holds reports whether the coming plan is for a transaction of the batch.
func (b *batch) holds(offset int) bool { return b.input.Deferred == nil || b.isDeferred[offset] }
