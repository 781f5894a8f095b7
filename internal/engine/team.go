package engine

import (
	"context"
	"runtime"
	"runtime/pprof"
	"sync"
	"sync/atomic"

	"github.com/contend-db/contend/internal/raw"
)

// A team is the goroutines of workers 1 and up. The leader forks a job to them,
// takes part as worker 0, and joins them. A batch has several such barriers, so
// a waiter spins for a while before it sleeps.
type team struct {
	job            func(worker int)
	members        int
	oversubscribed bool

	_        [raw.Line]byte
	forked   atomic.Uint64 // jobs so far
	_        [raw.Line]byte
	finished atomic.Uint64 // by members, over all jobs
	_        [raw.Line]byte

	mu         sync.Mutex
	fork, join sync.Cond
}

func (t *team) start(workers int, oversubscribed bool) {
	t.members, t.oversubscribed = workers-1, oversubscribed
	t.fork.L, t.join.L = &t.mu, &t.mu
	first := t.forked.Load() + 1
	for id := 1; id < workers; id++ {
		go func() {
			for n, working := first, true; working; n++ {
				t.await(&t.forked, n, &t.fork)
				working = t.job != nil
				if working {
					t.job(id)
				}
				if t.finished.Add(1) == n*uint64(workers-1) {
					t.wake(&t.join)
				}
			}
		}()
	}
}

// run runs job on every worker. A nil job ends the goroutines.
func (t *team) run(job func(worker int)) {
	t.job = job
	n := t.forked.Add(1)
	t.wake(&t.fork)
	if job != nil {
		job(0)
	}
	t.await(&t.finished, n*uint64(t.members), &t.join)
}

func (t *team) wake(sleepers *sync.Cond) {
	t.mu.Lock()
	sleepers.Broadcast()
	t.mu.Unlock()
}

func (t *team) await(counter *atomic.Uint64, want uint64, sleepers *sync.Cond) {
	// About two milliseconds, which covers a planner's serial stages.
	for turn := 1; turn < 1<<16 && !t.oversubscribed; turn++ {
		if counter.Load() >= want {
			return
		}
		raw.Relax()
		if turn%spinsPerYield == 0 {
			runtime.Gosched()
		}
	}
	t.mu.Lock()
	for counter.Load() < want {
		sleepers.Wait()
	}
	t.mu.Unlock()
}

// parallel runs job on every worker, under the given profile labels. It does not
// return if the run is halted.
func (e *Engine) parallel(labels context.Context, job func(*worker)) {
	if e.task.each == nil {
		e.task.each, e.task.idle = e.doTask, e.labels.of("idle", "")
	}
	e.task.labels, e.task.job = labels, job
	if e.hook != nil {
		e.hook.Parallel(len(e.workers), e.task.each, func() { e.halt(ErrHang) })
	} else {
		e.team.run(e.task.each)
	}
	e.unwindIfHalted()
	pprof.SetGoroutineLabels(labels)
}

// A task is what all workers are doing. It is kept so that no round allocates.
type task struct {
	job          func(*worker)
	each         func(worker int)
	labels, idle context.Context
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
		w.busy.Store(false)
		pprof.SetGoroutineLabels(e.task.idle)
	}()
	pprof.SetGoroutineLabels(e.task.labels)
	e.task.job(w)
}
