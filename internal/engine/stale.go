package engine

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/internal/meter"
)

// A declaration is stale when the keys that a transaction touches have changed since its
// reconnaissance. Outside a batch the worker declares the transaction again, a few times.
// If that does not help, or if a plan rests on the declaration, the worker sets the
// transaction aside. It then runs after the round, in a way that needs no declaration.

// maxRecons is how many stale declarations a transaction has before it is set aside.
const maxRecons = 4

const stalePhase = "stale"

// redeclare replaces the job's declaration with a fresh one.
func (w *worker) redeclare(j *job) {
	previous := w.stopwatch.Switch(meter.Planning)
	j.redeclared = w.attempt.Reconnoitre(j.request, j.redeclared[:0])
	j.declared = j.redeclared
	w.resolveRows(j)
	w.client.Hints.Issue()
	w.stopwatch.Switch(previous)
}

func (w *worker) setAside(j *job) {
	w.stale = append(w.stale, job{request: j.request, offset: j.offset, admitted: j.admitted})
	w.e.round.endEarly()
}

// gatherStale collects the jobs that the workers have set aside, in order of arrival.
func (e *Engine) gatherStale() []job {
	if e.summary().stale == 0 {
		return nil
	}
	stale := e.stale[:0]
	for _, w := range e.workers {
		stale = append(stale, w.stale...)
		w.stale = w.stale[:0]
	}
	slices.SortFunc(stale, func(a, b job) int { return cmp.Compare(a.offset, b.offset) })
	e.stale = stale
	return stale
}

// runStale runs jobs under the protocol if that needs no declarations, and otherwise alone.
func (e *Engine) runStale(jobs []job) {
	if e.running.Declared {
		e.runAlone(jobs)
		return
	}
	e.parallel(e.labels.of(stalePhase, ""), func(w *worker) {
		w.useControl(false)
		w.now = e.clock.Now()
		for i := w.id; i < len(jobs); i += len(e.workers) {
			w.rerun(jobs[i])
		}
	})
}

// runAlone runs jobs one after another with nothing else running, which cannot fail to
// make progress.
func (e *Engine) runAlone(jobs []job) {
	if len(jobs) == 0 {
		return
	}
	e.parallel(e.labels.of(stalePhase, ""), func(w *worker) {
		if w.id == 0 {
			w.useControl(true)
			w.counts.Alone += int64(len(jobs))
			for _, j := range jobs {
				w.rerun(j)
			}
		}
	})
}

// rerun runs a job that was set aside. It trusts the declaration for prefetching only.
func (w *worker) rerun(stale job) {
	j := &w.pipeline.ring[0]
	j.request, j.offset, j.admitted = stale.request, stale.offset, stale.admitted
	j.declared = j.request.Accesses
	w.attempt.DeclaredOnly = false
	began := w.e.clock.Now()
	w.resolveRows(j)
	w.client.Hints.Issue()
	w.execute(j)
	w.markTime()
	w.stopwatch.AddBusy(w.e.clock.Now() - began)
}
