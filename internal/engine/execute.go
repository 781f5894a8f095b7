package engine

import (
	"errors"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/txn"
)

// execute takes a transaction to its outcome, unless that has to wait for the end of the round.
func (w *worker) execute(j *job) {
	run, t := w.run, &w.attempt.Txn
	if j.admitted == notAdmitted {
		j.admitted = w.now
	} else if j.admitted > w.now && run.timetable.OpenLoop() {
		w.Stopwatch.Idle(func() { w.IdleUntil(j.admitted) })
		w.now = j.admitted
	}
	// The time, with the worker's number below it, is unique without a shared counter.
	w.lastTimestamp = max(w.lastTimestamp+1, uint64(w.now))
	t.Timestamp = w.lastTimestamp<<core.WorkerBits | uint64(w.ID())
	t.Attempt, t.Procedure, t.Priority, t.ReadOnly = 0, j.request.Procedure, int(j.request.Priority), j.request.ReadOnly
	t.Position, t.Partitions = int(j.offset), t.Partitions[:0]
	if j.request.Recon && w.attempt.DeclaredOnly && !run.round.planned {
		// A protocol that locks partitions needs no more than a list of those.
		if !run.protocols.Running.Partitioned || !w.attempt.DeclarePartitions(j.request) {
			w.redeclare(j)
		}
	}
	class := run.config.Stream.Class(j.request)
	end := w.retryUntilDone(j, class)
	if end == finished || end == givenUp {
		w.Done(run.round.position(t.Position))
	}
	w.EndTransaction()
	w.now = run.team.Clock.Now()
	switch end {
	case finished:
		if run.round.rescued(int64(w.lastTimestamp), w.now, t.Attempt) {
			w.counts.Starved++
		}
		w.countOutcome(class, j.admitted)
	case givenUp:
		w.counts.Procedures[class].GivenUp++
		w.tickIfDue()
	case wentStale:
		w.stale = append(w.stale, job{request: j.request, offset: j.offset, admitted: j.admitted})
		run.round.endEarly()
	case leftPending:
		w.keepPending(j, class)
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
		w.BeginAttempt()
		declared := j.declared
		if w.run.config.Policy.NoPrefetch {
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
				w.run.team.Must(err)
			}
			outcomes.Rollbacks++
			return finished
		}
		w.countAbort(class, cause)
		w.Stopwatch.Waste(w.Stopwatch.EndAttempt())
		if cause != txn.ErrStale {
			if w.retrier.GivesUp(w.attempt.Txn.Attempt + 1 - recons) {
				return givenUp
			}
			w.Stopwatch.BackOff(func() { w.backOff(cause) })
			continue
		}
		recons++
		if w.run.round.planned || recons == maxRecons {
			return wentStale
		}
		w.redeclare(j)
	}
}

func (w *worker) backOff(cause core.Abort) {
	now, aborts := w.run.team.Clock.Now(), w.attempt.Txn.Attempt+1
	w.BackOff(now, now+w.retrier.Wait(aborts, now, &w.random), aborts, cause)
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
	w.retrier.CountOutcome()
	w.tickIfDue()
}

// countAbort counts an abort by its cause, and by its row if that is known.
func (w *worker) countAbort(class int, cause core.Abort) {
	w.counts.CountAbort(class, cause)
	if key, known := w.attempt.Blamed(); known {
		w.counts.Blame(key)
	}
}

// A declaration is stale when the keys that a transaction touches have changed since its
// reconnaissance. Outside a batch the worker declares the transaction again, a few times.
// If that does not help, or if a plan rests on the declaration, the worker sets the
// transaction aside. It then runs after the round, in a way that needs no declaration.

// maxRecons is how many stale declarations a transaction has before it is set aside.
const maxRecons = 4

// redeclare replaces the job's declaration with a fresh one.
func (w *worker) redeclare(j *job) {
	previous := w.Stopwatch.Switch(meter.Planning)
	j.redeclared = w.attempt.Reconnoitre(j.request, j.redeclared[:0])
	j.declared = j.redeclared
	w.resolveRows(j)
	w.client.Hints.Issue()
	w.Stopwatch.Switch(previous)
}

// rerun runs a job that was set aside. It trusts the declaration for prefetching only.
func (w *worker) rerun(stale job) {
	j := &w.pipeline.ring[0]
	j.request, j.offset, j.admitted = stale.request, stale.offset, stale.admitted
	j.declared = j.request.Accesses
	w.attempt.DeclaredOnly = false
	began := w.run.team.Clock.Now()
	w.resolveRows(j)
	w.client.Hints.Issue()
	w.execute(j)
	w.report(began)
}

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
