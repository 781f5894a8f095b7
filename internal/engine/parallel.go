package engine

import (
	"context"
	"runtime/pprof"

	"github.com/contend-db/contend/internal/raw"
)

// A task is what all workers are doing. It is kept in the engine so that no round allocates.
type task struct {
	job          func(*worker)
	labels, idle context.Context

	// These are the engine's doTask and gather.
	each   func(worker int)
	gather func(parent, child int)
}

// A summary is what the leader needs to know of the workers after a task. The summaries
// are added up on the way through the barrier, so the leader need not visit each worker.
type summary struct {
	stale    int    // jobs that have been set aside
	absent   int    // rows that wait to be reclaimed
	toRecon  int    // transactions of the batch that need a reconnaissance
	pending  int    // attempts that await a decision
	busy     int64  // nanoseconds spent on transactions in this window
	idle     int64  // and on waiting for them to arrive
	checksum uint64 // see plancheck.go
}

// summary covers all workers, as of the end of the last task.
func (e *Engine) summary() *summary { return &e.workers[0].summary }

func (e *Engine) gather(parent, child int) {
	sum, part := &e.workers[parent].summary, &e.workers[child].summary
	sum.stale += part.stale
	sum.absent += part.absent
	sum.toRecon += part.toRecon
	sum.pending += part.pending
	sum.idle += part.idle
	sum.busy += part.busy
	sum.checksum += part.checksum
}

// parallel runs job on every worker, under the given profile labels. It does not
// return if the run is halted.
func (e *Engine) parallel(labels context.Context, job func(*worker)) {
	e.task.labels, e.task.job = labels, job
	if e.hook != nil {
		e.hook.Parallel(len(e.workers), e.task.each, func() { e.halt(ErrHang) })
	} else {
		e.team.run(e.task.each, e.task.gather)
	}
	e.endTask()
}

// chore is parallel for a job of the engine's own, which does not involve the protocol. A
// scheduler that is searching for a protocol's bugs is spared those.
func (e *Engine) chore(labels context.Context, job func(*worker)) {
	if e.hook == nil || e.simulated {
		e.parallel(labels, job)
		return
	}
	e.task.labels, e.task.job = labels, job
	for id := range e.workers {
		e.doTask(id)
	}
	e.endTask()
}

func (e *Engine) endTask() {
	for id := 1; id < len(e.workers) && e.hook != nil; id++ {
		e.gather(0, id)
	}
	e.unwindIfHalted()
	pprof.SetGoroutineLabels(e.task.labels)
}

func (e *Engine) doTask(id int) {
	w := e.workers[id]
	w.busy.Store(true)
	defer func() {
		value := recover()
		if value == (raw.Unwind{Forced: true}) {
			w.stuckAt.Store(new(neverPauses))
		}
		e.haltOnPanic(value)
		w.stopYielding() // a planner may have paused
		w.summary = summary{len(w.stale), w.client.Absent(), len(w.toRecon), len(w.pending), w.stopwatch.Busy(), w.stopwatch.Idled(), w.checksum}
		w.busy.Store(false)
		pprof.SetGoroutineLabels(e.task.idle)
	}()
	pprof.SetGoroutineLabels(e.task.labels)
	e.task.job(w)
}
