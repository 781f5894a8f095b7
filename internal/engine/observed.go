package engine

import (
	"errors"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/observe"
)

// observeAttempt makes one attempt, and puts it in the worker's log.
func (w *worker) observeAttempt(j *job, declared []core.Access) error {
	clock := w.run.team.Clock
	w.Log.EndWait()
	span := w.Log.Open(observe.Attempt, "", clock.Now())
	err := w.attempt.Run(j.request, declared, &j.rows)
	if span == nil {
		return err
	}
	span.Close(clock.Now())
	span.Procedure, span.Position, span.Number = j.request.Procedure, w.run.round.position(int(j.offset)), j.aborts
	switch cause, aborted := asAbort(err); {
	case err == nil:
		span.Detail = observe.Committed
	case aborted:
		span.Aborted, span.Detail, span.Row = true, string(cause), observe.RowOf(w.attempt.Blamed())
	case errors.Is(err, core.ErrPending):
		span.Detail = observe.Pending
	default:
		span.Detail = observe.RolledBack
	}
	return err
}
