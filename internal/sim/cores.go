package sim

import (
	"math"
	"math/rand/v2"

	"github.com/contend-db/contend/internal/account"
	"github.com/contend-db/contend/internal/step"
	"github.com/contend-db/contend/internal/topology"
)

// Cores is a scheduler that gives each worker a CPU of its own, in virtual time.
//
// Each worker has a clock, which its steps move on by their prices. Before a worker uses a
// cache line that others have been using, the worker with the earliest clock runs. So
// conflicts, waits and aborts come out of the code itself.
//
// Switching between workers at every step would take most of the host's time. So a worker that
// uses only lines which nobody else has used lately may run a little ahead of the others.
type Cores struct {
	crew
	memory
	noise        *rand.Rand
	jitter       float64 // zero, unless Vary has been called
	fruitless    int     // retries since the last outcome
	countedTurns int
	outcomes     int64
	firstOut     firstOut
	overslept    bool
	workReported bool  // since the planner was given its batch
	core         *core // the running worker's
	// leadTo is the time up to which that worker may run ahead of the others.
	leadTo   float64
	cores    []core
	ready    tournament      // has the workers that are not running
	ledger   *account.Ledger // nil unless the time is accounted for
	sleeping workerSet
}

// A core is the state of one worker.
type core struct {
	clock float64
	// slowdown multiplies the time of its computing. It strays from usual with each attempt.
	slowdown, usual float64
	depth           float64 // of its slowest prefetch since an attempt last began
	aborted         bool    // its last attempt has, and it has not backed off yet
	wait            wait
	subject         subject
}

const (
	// maxLead is how far a worker may run ahead, in nanoseconds.
	maxLead = 2000
	// A line that has had one user for this long counts as that worker's alone.
	contentionLasts = 50_000
)

// NewCores returns the scheduler for one engine. The model's prices may change between runs.
func NewCores(model *Model) *Cores {
	s := &Cores{noise: rand.New(rand.NewPCG(1, 1)), memory: memory{model: model}}
	s.Place(1, topology.Topology.CoresFirst)
	return s
}

// Place puts the workers on the first CPUs of the model's machine, in some order. It must
// come before any step.
func (s *Cores) Place(workers int, order func(topology.Topology) topology.Topology) {
	cpus := order(s.model.topology(workers))[:workers]
	s.sets, s.ready = newWorkerSets(workers), newTournament(workers)
	s.seats, s.sockets = newSeats(cpus, &s.sets), cpus.Shape().Sockets
	s.cores = make([]core, workers)
	s.core, s.leadTo = &s.cores[0], math.Inf(1)
	for id := range s.cores {
		c := &s.cores[id]
		c.usual = 1
		if s.seats[id].peers[topology.SameCore] > 0 {
			c.usual = max(s.model.SiblingSlowdown, 1)
		}
		c.slowdown = c.usual
	}
}

// Now implements step.Scheduler.
func (s *Cores) Now() int64 { return int64(s.core.clock) }

// Parallel implements step.Scheduler. A hang is left to the watchdog.
func (s *Cores) Parallel(workers int, job func(worker int), _ func()) {
	// As on real threads, the start passes down a tree of workers, and the end passes up.
	parent := func(id int) int { return (id - 1) / step.BarrierFanOut }
	signal := func(id int) float64 { return s.model.transfer(s.seats.between(id, parent(id))) }
	s.push(0)
	for id := 1; id < workers; id++ {
		s.cores[id].clock = s.cores[parent(id)].clock + signal(id)
		s.push(id)
	}
	s.run(workers, func(worker int) {
		if s.ledger != nil {
			s.ledger.IdleUntil(worker, s.cores[worker].clock)
		}
		job(worker)
		s.noteFinish()
	}, s.next)
	s.core = &s.cores[0]
	for id := workers - 1; id > 0; id-- {
		p := &s.cores[parent(id)]
		p.clock = max(p.clock, s.cores[id].clock+signal(id))
	}
	if s.ledger != nil {
		for id := range workers {
			s.ledger.IdleUntil(id, s.cores[0].clock)
		}
	}
}

// push makes a worker ready, or tells of its new clock.
func (s *Cores) push(id int) {
	s.ready.set(id, turnAt(s.cores[id].clock, id))
	s.leadTo = s.ready.first().clock() + maxLead
}

// next returns the worker that is to run.
func (s *Cores) next() int {
	id := s.ready.pop()
	s.core, s.leadTo = &s.cores[id], s.ready.first().clock()+maxLead
	return id
}

// yield lets every worker that is behind this one catch up.
func (s *Cores) yield(c *core) {
	if s.ready.first() < turnAt(c.clock, s.running) {
		s.switchOver()
	}
}

func (s *Cores) switchOver() {
	s.ready.set(s.running, turnAt(s.core.clock, s.running))
	s.handOver(s.next())
}

// limitLead yields if the running worker is too far ahead.
func (s *Cores) limitLead(c *core) {
	if c.clock > s.leadTo {
		s.switchOver()
	}
}

// isAlone is the quick path of approach. It reports whether that has nothing more to do.
func (s *Cores) isAlone(c *core, l *line) bool {
	if int(l.user) != s.running+1 || c.clock < l.contendedTo || l.sleepers > 0 || c.clock > s.leadTo {
		return false
	}
	l.usedAt = coarse(c.clock)
	return true
}

// approach lets the others catch up before the running worker uses a line, if any of them
// is likely to notice.
func (s *Cores) approach(c *core, l *line) {
	if user := int16(s.running + 1); l.user != user {
		if l.user != 0 && coarse(c.clock)-l.usedAt < coarse(contentionLasts) {
			l.contendedTo = c.clock + contentionLasts
		}
		l.user = user
	}
	l.usedAt = coarse(c.clock)
	if c.clock < l.contendedTo || l.sleepers > 0 {
		s.yield(c)
	} else {
		s.limitLead(c)
	}
}
