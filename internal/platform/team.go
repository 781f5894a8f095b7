// Package platform is where a run's workers run: on real threads, or taking turns under a
// step.Scheduler. No code outside it asks which.
//
// A [Team] is the workers. Its leader is worker 0, which hands each task to all of them with
// [Team.Parallel] and waits at a barrier. A [Worker] waits for other workers and for times.
// All that differs between the two platforms is behind the interface world, which threads.go
// and virtual.go implement.
//
// A run is halted by an error, a panic, a hang or Ctrl-C. Workers may then be anywhere, even
// inside a protocol's waiting loop. Each notices the halt at its next wait or tick, and leaves
// by a panic with step.Unwind, which is recovered at the top.
package platform

import (
	"context"
	"runtime/pprof"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/observe"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/step"
)

// A world is real threads, or a scheduler.
type world interface {
	// place picks the workers' CPUs.
	place()
	// separate keeps the memory that one worker has just made away from the next one's.
	separate()
	// lead calls the leader with the other workers ready.
	lead(leader func())
	// run has each worker do the team's task, and adds their sums up. A chore involves no protocol.
	run(chore bool)
	// window runs the window that is observed.
	window(run func())
	// tail runs a round, and returns the part of its time that a long run would not have.
	tail(round func()) int64

	// These are each one turn of a wait. left is the nanoseconds until the time waited for.
	pause(w *Worker, unbounded bool, until time.Duration)
	backOff(w *Worker, left int64, aborts int)
	sleep(w *Worker, left int64, why step.Flags)

	// watch lets the world see a protocol's calls.
	watch(w *Worker, p core.Protocol, optional Optional, position func(*core.Txn) int64) (core.Protocol, Optional)
	spins(n int) int
	mallocs() uint64
}

// Config describes a team.
type Config struct {
	Workers int
	// Scheduler, if set, runs the workers in place of real threads.
	Scheduler step.Scheduler
	Pin       policy.Pin
	// SharesThreads says that other goroutines have work to do during the run.
	SharesThreads bool
	// Untimed says that the run's speed does not matter, and that other runs may be using its CPUs.
	// A long wait then gives its CPU up.
	Untimed bool
	// Watchdog, if not zero, halts a run that makes no progress for so long.
	Watchdog time.Duration
	// Observer, if set, is told what the workers do.
	Observer *observe.Run
	// Protocol is for profiles, and Describe names a row in the report of a hang.
	Protocol string
	Describe func(core.Key) string
}

// A Team is the workers of one run. Only the leader calls its methods, except where one says otherwise.
type Team struct {
	Clock *meter.Clock
	// Hook is for the run's rows and words.
	Hook *step.Hook
	// Threads is how many workers can run at once.
	Threads int
	// TickInterval is how often a busy worker should call Tick, in nanoseconds.
	TickInterval int64
	// RoundAccesses, if not zero, bounds a round, since the platform takes memory for each access.
	RoundAccesses int64
	Placement     Placement

	config  Config
	world   world
	gambler step.Gambler // or nil
	workers []*Worker

	job         func(worker int)
	labels      map[[2]string]context.Context
	label, idle context.Context
	sums        Sum // how many have been handed out

	convoy
	supervision
}

// New returns a team with no workers yet.
func New(config Config) *Team {
	t := &Team{config: config, Threads: config.Workers, labels: map[[2]string]context.Context{}}
	if config.Scheduler == nil {
		t.world = newThreads(t)
	} else {
		t.world = newVirtual(t)
	}
	t.idle = t.labelOf("idle", "")
	return t
}

// Oversubscribed reports whether there are more workers than threads to run them.
func (t *Team) Oversubscribed() bool { return t.Threads < t.config.Workers }

// Place picks the workers' CPUs. It must come before the tables are made.
func (t *Team) Place() { t.world.place() }

// Join makes w the next worker. setUp makes the rest of that worker's state.
func (t *Team) Join(w *Worker, setUp func()) {
	w.team, w.id = t, len(t.workers)
	if o := t.config.Observer; o != nil {
		w.Log = o.Logs[w.id]
	}
	t.workers = append(t.workers, w)
	setUp()
	t.world.separate()
}

// Spins is core.Env.Spins.
func (t *Team) Spins(n int) int { return t.world.spins(n) }

// Mallocs counts the heap allocations of a real run's process.
func (t *Team) Mallocs() uint64 { return t.world.mallocs() }

// Tail runs a round in which any worker can take any transaction. It returns the nanoseconds
// that results should leave out, because workers idle at the end only of so short a run.
func (t *Team) Tail(round func()) int64 { return t.world.tail(round) }

// Parallel runs job on every worker. Profiles know it by its phase and its stage, which may be
// empty. It does not return if the run is halted.
func (t *Team) Parallel(phase, stage string, job func(worker int)) { t.run(phase, stage, job, false) }

// Chore is Parallel for a job that does not involve the protocol. A scheduler that is searching
// for a protocol's bugs is spared those.
func (t *Team) Chore(phase string, job func(worker int)) { t.run(phase, "", job, true) }

func (t *Team) run(phase, stage string, job func(worker int), chore bool) {
	t.job, t.label = job, t.labelOf(phase, stage)
	t.observePhase(phase, stage)
	t.world.run(chore)
	t.unwindIfHalted()
	pprof.SetGoroutineLabels(t.label)
}

// do is one worker's part of a task.
func (t *Team) do(id int) {
	w := t.workers[id]
	w.busy.Store(true)
	defer func() {
		value := recover()
		if value == (step.Unwind{Forced: true}) {
			w.stuckAt.Store(new(neverPauses))
		}
		t.haltOnPanic(value)
		w.EndTransaction() // a planner may have paused
		w.subtree = w.reported
		w.busy.Store(false)
		pprof.SetGoroutineLabels(t.idle)
	}()
	pprof.SetGoroutineLabels(t.label)
	if w.Log != nil {
		defer w.observeTask()()
	}
	t.job(id)
}

// Label says what the leader does from here on, for profiles.
func (t *Team) Label(phase, stage string) {
	pprof.SetGoroutineLabels(t.labelOf(phase, stage))
	t.observePhase(phase, stage)
}

func (t *Team) labelOf(phase, stage string) context.Context {
	set, ok := t.labels[[2]string{phase, stage}]
	if !ok {
		pairs := []string{"protocol", t.config.Protocol, "phase", phase}
		if stage != "" {
			pairs = append(pairs, "stage", stage)
		}
		set = pprof.WithLabels(context.Background(), pprof.Labels(pairs...))
		t.labels[[2]string{phase, stage}] = set
	}
	return set
}

// A Sum is a number that each worker reports, and that the leader needs the total of. The
// reports are added up on the way through the barrier, so the leader need not visit each worker.
type Sum int

// sums fills one cache line.
type sums [8]int64

// NewSum returns one of the team's eight.
func (t *Team) NewSum() Sum {
	t.sums++
	return t.sums - 1
}

// Total is the sum of the workers' latest reports, as of the end of the last task.
func (t *Team) Total(sum Sum) int64 { return t.workers[0].subtree[sum] }

// Clear takes back all reports of some sums.
func (t *Team) Clear(sums ...Sum) {
	for _, w := range t.workers {
		for _, sum := range sums {
			w.reported[sum], w.subtree[sum] = 0, 0
		}
	}
}

func (t *Team) gather(parent, child int) {
	for i, n := range t.workers[child].subtree {
		t.workers[parent].subtree[i] += n
	}
}
