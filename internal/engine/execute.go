package engine

import (
	"errors"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/txn"
)

// execute takes a transaction to its outcome, or sets it aside as stale.
func (w *worker) execute(j *job) {
	e, t := w.e, &w.attempt.Txn
	if j.admitted == notAdmitted {
		j.admitted = w.now
	} else if j.admitted > w.now && e.timetable.OpenLoop() {
		w.stopwatch.Idle(func() { w.idleUntil(j.admitted) })
		w.now = j.admitted
	}
	t.Attempt, t.Procedure, t.Priority, t.ReadOnly = 0, j.request.Procedure, int(j.request.Priority), j.request.ReadOnly
	t.Timestamp, t.Position, t.Partitions = w.nextTimestamp(), int(j.offset), t.Partitions[:0]
	if j.request.Recon && w.attempt.DeclaredOnly && !e.round.planned() {
		// A protocol that locks partitions needs no more than a list of those.
		if !e.running.Partitioned || !w.attempt.DeclarePartitions(j.request) {
			w.redeclare(j)
		}
	}
	class := e.stream.Class(j.request)
	end := w.retryUntilDone(j, class)
	if (end == finished || end == givenUp) && e.hook != nil {
		e.hook.Step(raw.Step{Op: raw.OpDone, Key: uint64(e.round.position(t.Position))})
	}
	w.stopYielding()
	w.now = e.clock.Now()
	switch end {
	case finished:
		w.noteStarvation()
		w.countOutcome(class, j.admitted)
	case givenUp:
		w.counts.Procedures[class].GivenUp++
		w.tickIfDue()
	case wentStale:
		w.setAside(j)
	case leftPending:
		w.keepPending(j, class)
	}
}

// countOutcome follows a commit or a rollback.
func (w *worker) countOutcome(class int, admitted int64) {
	if w.epoch != nil {
		w.epoch.AddOutcome(class, admitted)
	} else {
		w.counts.Procedures[class].Record(w.now - admitted - w.stopwatch.Overhead())
	}
	if w.e.config.Policy.BackOff.kind == adaptiveBackOff {
		w.outcomes.Add(1)
	}
	w.tickIfDue()
}

// countAbort counts an abort by its cause, and by its row if that is known.
func (w *worker) countAbort(class int, cause core.Abort) {
	w.counts.CountAbort(class, cause)
	if key, known := w.attempt.Blamed(); known {
		w.counts.Blame(key)
	}
}

// An ending is how a transaction's attempts stop.
type ending int

const (
	finished    ending = iota // it has committed or rolled back
	givenUp                   // it has run out of retries
	wentStale                 // its declaration is stale, and cannot be mended
	leftPending               // the protocol will decide after the phase
)

// retryUntilDone makes attempts for as long as they abort.
func (w *worker) retryUntilDone(j *job, class int) ending {
	outcomes, recons := &w.counts.Procedures[class], 0
	for ; ; w.attempt.Txn.Attempt++ {
		w.spins = 0
		w.stopwatch.BeginAttempt()
		declared := j.declared
		if w.e.config.Policy.NoPrefetch {
			declared = w.withoutPrefetch(j)
		}
		err := w.attempt.Run(j.request, declared, &j.rows)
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
				w.e.must(err)
			}
			outcomes.Rollbacks++
			return finished
		}
		w.countAbort(class, cause)
		w.stopwatch.Waste(w.stopwatch.EndAttempt())
		if cause != txn.ErrStale {
			if w.e.config.Policy.givesUpAfter(w.attempt.Txn.Attempt + 1 - recons) {
				return givenUp
			}
			w.stopwatch.BackOff(func() { w.backOff(cause) })
			continue
		}
		recons++
		if w.e.round.planned() || recons == maxRecons {
			return wentStale
		}
		w.redeclare(j)
	}
}

// withoutPrefetch sets the job's rows for an attempt that must find them itself, and returns
// the declaration to run it with.
func (w *worker) withoutPrefetch(j *job) []core.Access {
	switch {
	case w.isBare:
		j.rows = txn.Placeholders(j.declared, j.rows)
	case w.attempt.DeclaredOnly:
		// The protocol may want all its rows in Begin, as one that locks them in order does.
		previous := w.stopwatch.Switch(meter.Indexing)
		j.rows = w.client.Resolve(j.declared, nil, j.rows)
		w.stopwatch.Switch(previous)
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

// workerBits is the number of low bits of a timestamp that hold the worker's number.
const workerBits = 12

// nextTimestamp returns the time, with the worker's number below it. That is unique
// without a shared counter, as long as the worker never uses one time twice.
func (w *worker) nextTimestamp() uint64 {
	w.lastTimestamp = max(w.lastTimestamp+1, uint64(w.now))
	return w.lastTimestamp<<workerBits | uint64(w.id)
}
