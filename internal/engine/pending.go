package engine

import (
	"errors"

	"github.com/contend-db/contend/internal/meter"
)

// A pendingTxn is an attempt that a core.Decider will commit or abort after its phase.
type pendingTxn struct {
	offset   int32
	class    int
	admitted int64
	time     meter.AttemptTime
}

func (w *worker) keepPending(j *job, class int) {
	if !w.run.round.planned || w.isBare || w.deciders[w.run.protocols.Number] == nil {
		w.run.team.Must(errors.New("the protocol's Commit returned ErrPending, which takes a core.Decider in a phase of a plan"))
	}
	w.pending = append(w.pending, pendingTxn{j.offset, class, j.admitted, w.Stopwatch.EndAttempt()})
	w.Progress()
}

// decidePending asks the Decider about the worker's attempts, in the order in which they ran.
func (w *worker) decidePending() {
	run, began := w.run, w.run.team.Clock.Now()
	for _, p := range w.pending {
		if w.Stopwatch.SampleDue() {
			w.Stopwatch.BeginSample(meter.Controlling)
		}
		w.attempt.ForgetBlame()
		err := w.deciders[run.protocols.Number].Decide(int(p.offset))
		if w.Stopwatch.Sampling() {
			w.Stopwatch.EndSample()
		}
		w.attempt.Decided(err == nil)
		if w.log != nil {
			w.log.Decided(err == nil)
		}
		if cause, aborted := asAbort(err); aborted {
			w.countAbort(p.class, cause)
			w.Stopwatch.Waste(p.time)
			if w.retrier.GivesUp(w.share.Attempt()) {
				w.counts.Procedures[p.class].GivenUp++
			} else {
				w.share.Defer(p.offset)
			}
			continue
		}
		run.team.Must(err)
		w.counts.Procedures[p.class].Commits++
		if w.epoch != nil {
			w.epoch.CountCommit()
		}
		w.Done(run.round.position(int(p.offset)))
		w.now = run.team.Clock.Now()
		w.countOutcome(p.class, p.admitted)
	}
	w.pending = w.pending[:0]
	w.report(began)
}
