package engine

import (
	"errors"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/txn"
)

// execute starts a transaction.
func (w *worker) execute(j *job) {
	if j.admitted == notAdmitted {
		j.admitted = w.now
	} else if j.admitted > w.now && w.run.timetable.OpenLoop() {
		w.Stopwatch.Idle(func() { w.IdleUntil(j.admitted) })
		w.now = j.admitted
	}
	// The time, with the worker's number below it, is unique without a shared counter.
	w.lastTimestamp = max(w.lastTimestamp+1, uint64(w.now))
	j.timestamp, j.aborts, j.recons = w.lastTimestamp<<core.WorkerBits|uint64(w.ID()), 0, 0
	w.proceed(j)
}

// resume goes on with a transaction from the abort buffer, once it is due.
func (w *worker) resume(j *job, due int64) {
	w.Stopwatch.BackOff(func() { w.backOff(j, w.run.team.Clock.Now(), due) })
	w.proceed(j)
}

// proceed takes a transaction to its outcome, unless it has to be put off.
func (w *worker) proceed(j *job) {
	run, t := w.run, &w.attempt.Txn
	t.Timestamp, t.Attempt, t.Position, t.Partitions = j.timestamp, j.aborts, int(j.offset), t.Partitions[:0]
	t.Procedure, t.Priority, t.ReadOnly = j.request.Procedure, int(j.request.Priority), j.request.ReadOnly
	if run.round.planned {
		t.Partitions = append(t.Partitions, w.share.Partitions(j.offset)...)
	} else if j.request.Recon && w.attempt.DeclaredOnly {
		// A protocol that locks partitions needs no more than a list of those.
		if listed := run.protocols.Running.Partitioned && w.attempt.DeclarePartitions(j.request); !listed && j.aborts == 0 {
			w.redeclare(j)
		}
	}
	class := run.config.Stream.Class(j.request)
	end := w.retryUntilDone(j, class)
	if end == finished || end == givenUp {
		w.Done(run.round.position(t.Position))
	}
	if w.dispatched && end != parked && end != leftPending {
		w.share.Account(j.offset)
	}
	w.EndTransaction()
	w.now = run.team.Clock.Now()
	switch end {
	case finished:
		if run.round.rescued(int64(t.Timestamp>>core.WorkerBits), w.now, t.Attempt) {
			w.counts.Starved++
		}
		w.countOutcome(class, j.admitted)
	case givenUp:
		w.counts.Procedures[class].GivenUp++
		w.tickIfDue()
	case backingOff:
		// The job trades its memory for that of a spare one.
		aside := w.aborted.Add(w.now + w.retrier.Wait(j.aborts, w.now, &w.random))
		*aside, *j = *j, *aside
	case wentStale:
		w.stale = append(w.stale, job{request: j.request, offset: j.offset, admitted: j.admitted})
		run.round.endEarly()
	case leftPending:
		w.keepPending(j, class)
	case deferred:
		w.share.Defer(j.offset)
		w.Progress()
	case parked:
	}
}

// An ending is how a transaction's attempts stop.
type ending int

const (
	finished    ending = iota // it has committed or rolled back
	givenUp                   // it has run out of retries
	backingOff                // it has aborted, and goes into the abort buffer
	wentStale                 // its declaration is stale, and cannot be mended
	leftPending               // the protocol will decide after the phase
	deferred                  // the protocol wants it planned again
	parked                    // it has aborted, and the protocol will say when it runs again
)

// retryUntilDone makes attempts for as long as they abort.
func (w *worker) retryUntilDone(j *job, class int) ending {
	outcomes := &w.counts.Procedures[class]
	for ; ; w.attempt.Txn.Attempt = j.aborts {
		w.BeginAttempt()
		w.attempt.Txn.Last = !w.dispatched && w.retrier.GivesUp(j.aborts+1-j.recons)
		declared := j.declared
		if w.run.config.Policy.NoPrefetch {
			declared = w.withoutPrefetch(j)
		}
		var err error
		if w.Log == nil {
			err = w.attempt.Run(j.request, declared, &j.rows)
		} else {
			err = w.observeAttempt(j, declared)
		}
		if err == nil {
			outcomes.Commits++
			return finished
		}
		if err == core.ErrPending { //nolint:errorlint // it is never wrapped
			return leftPending
		}
		cause, aborted := asAbort(err)
		if !aborted {
			if !errors.Is(err, workload.ErrRollback) {
				w.run.team.Must(err)
			}
			outcomes.Rollbacks++
			return finished
		}
		w.countAbort(class, cause)
		w.Stopwatch.Waste(w.Stopwatch.EndAttempt())
		j.aborts, j.cause = j.aborts+1, cause
		switch {
		case cause == txn.ErrStale:
			if j.recons++; w.run.round.planned || j.recons == maxRecons {
				return wentStale
			}
			w.redeclare(j)
		case cause == core.ErrDeferred && w.inPhase:
			return deferred
		case w.dispatched:
			return parked
		case w.attempt.Txn.Last:
			return givenUp
		case w.aborted.Size > 1:
			return backingOff
		default:
			w.Stopwatch.BackOff(func() {
				now := w.run.team.Clock.Now()
				w.backOff(j, now, now+w.retrier.Wait(j.aborts, now, &w.random))
			})
		}
	}
}

func (w *worker) backOff(j *job, now, until int64) {
	w.retrier.Resume(w.BackOff(now, until, j.aborts, j.cause))
}

// withoutPrefetch sets the job's rows for an attempt that must find them itself, and returns
// the declaration to run it with.
func (w *worker) withoutPrefetch(j *job) []core.Access {
	switch {
	case w.isBare:
		j.rows = txn.Placeholders(j.declared, j.rows)
	case w.attempt.DeclaredOnly:
		// The protocol may want all its rows in Begin, as one that locks them in order does.
		previous := w.Stopwatch.Switch(meter.Indexing)
		j.rows = w.client.Resolve(j.declared, nil, j.rows)
		w.Stopwatch.Switch(previous)
	default:
		j.rows = j.rows[:0]
		return nil // so each row is an undeclared one
	}
	return j.declared
}

func asAbort(err error) (core.Abort, bool) {
	if cause, ok := err.(core.Abort); ok { //nolint:errorlint // the fast path; AsType allocates
		return cause, true
	}
	return errors.AsType[core.Abort](err)
}

// countOutcome follows a commit or a rollback.
func (w *worker) countOutcome(class int, admitted int64) {
	if w.epoch != nil {
		w.epoch.AddOutcome(class, admitted)
	} else {
		w.counts.Procedures[class].Record(w.now - admitted - w.Stopwatch.Overhead())
	}
	w.retrier.CountOutcome(w.now)
	w.tickIfDue()
}

// countAbort counts an abort by its cause, and by its row if that is known.
func (w *worker) countAbort(class int, cause core.Abort) {
	w.counts.CountAbort(class, cause)
	if key, known := w.attempt.Blamed(); known {
		w.counts.Blame(key)
	}
}
