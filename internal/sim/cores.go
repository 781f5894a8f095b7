package sim

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/internal/raw"
)

// Cores is a scheduler that gives each worker a core of its own, in virtual time.
//
// Each core has a clock, which its steps move on by their prices. Before a step
// that another core could notice, the core with the earliest clock runs. So
// conflicts, waits and aborts come out of the code itself.
type Cores struct {
	crew
	memory
	noise *rand.Rand
	cores []core
	ready []int // a heap of the cores that are not running, by clock
}

type core struct {
	clock float64
	place int     // in ready
	depth float64 // of its slowest fetch since an attempt last began
	// pauses counts the turns of its present wait, and looked has the lines that
	// it has read in the last one. parked is when it began to sleep on them.
	pauses int
	looked []*line
	parked float64
}

const (
	// A wait is stepped through for so many turns, which keeps bounded spinning
	// true to life. After that the core sleeps until one of the words that it was
	// reading changes, with ever longer time-outs for a wait on something else.
	exactPauses  = 80
	longestSleep = 1 << 13 // pauses

	// loadShare is the price of an atomic load, as a share of an atomic write's.
	loadShare = 0.25
)

// NewCores returns the scheduler for one engine. The model may change between runs.
func NewCores(model *Model) *Cores {
	return &Cores{noise: rand.New(rand.NewPCG(1, 1)), cores: make([]core, 1), memory: memory{model: model, rows: map[uintptr]*line{}, words: map[uintptr]*line{}}}
}

// Now implements the engine's scheduler.
func (s *Cores) Now() int64 { return int64(s.cores[s.running].clock) }

// Timed implements the engine's scheduler.
func (s *Cores) Timed() bool { return true }

// Parallel implements the engine's scheduler. A hang is left to the watchdog.
func (s *Cores) Parallel(workers int, job func(worker int), _ func()) {
	s.cores = append(s.cores, make([]core, workers-len(s.cores))...)
	// As on real threads, the start passes down a tree of workers, and the end passes up.
	parent := func(id int) int { return (id - 1) / raw.BarrierFanOut }
	s.push(0)
	for id := 1; id < workers; id++ {
		s.cores[id].clock = s.cores[parent(id)].clock + s.model.Transfer
		s.push(id)
	}
	s.run(workers, job, s.pop)
	for id := workers - 1; id > 0; id-- {
		p := &s.cores[parent(id)]
		p.clock = max(p.clock, s.cores[id].clock+s.model.Transfer)
	}
}

// yield lets every core that is behind this one catch up.
func (s *Cores) yield() {
	if len(s.ready) > 0 && s.before(s.ready[0], s.running) {
		next := s.ready[0]
		s.ready[0] = s.running
		s.sink(0)
		s.handOver(next)
	}
}

// Step implements the engine's scheduler.
func (s *Cores) Step(step raw.Step) {
	id, m := s.running, s.model
	c, size := &s.cores[id], float64(step.Size)
	switch step.Op {
	case raw.OpLoad, raw.OpStore, raw.OpSwap, raw.OpAdd:
		s.atomic(c, step)
	case raw.OpPause:
		s.pause(c)
	case raw.OpBackOff:
		// Real cores never keep exactly in step. Virtual ones that did could abort each other for ever.
		c.clock += max(size, 1)
		if size == 0 {
			c.clock += s.noise.Float64() * m.Transaction
		}
		s.yield()
	case raw.OpBegin:
		c.clock, c.pauses, c.depth = c.clock+m.Transaction, 0, 0
		s.yield()
	case raw.OpRead, raw.OpWrite:
		c.clock, c.pauses = c.clock+m.Access, 0
	case raw.OpTouch:
		if l := s.find(s.rows, step.Addr); l.owner != int32(id+1) && (step.Writes || l.owner != 0) {
			s.yield()
			c.clock = s.use(l, id, step.Writes, c.clock)
		}
	case raw.OpUse:
		c.clock += m.WorkByte * size
	case raw.OpUndo:
		c.clock += m.Copy + m.CopyByte*size
	case raw.OpFetch:
		cost, depth := s.fetch(step, id)
		if step.Demand {
			c.depth = 0 // it overlaps no other fetch
		}
		c.clock += cost + m.Stall*max(depth-c.depth, 0)
		c.depth = max(c.depth, depth)
	case raw.OpIndex:
		c.clock += m.OrderedLookup
	case raw.OpInsert:
		c.clock += m.Insert
	case raw.OpWork:
		c.clock += m.PlanItem * size
	}
}

func (s *Cores) atomic(c *core, step raw.Step) {
	s.yield()
	l, write := s.word(step.Addr), step.Op != raw.OpLoad
	price := s.model.Atomic
	if !write {
		price *= loadShare
	}
	c.clock = s.use(l, s.running, write, c.clock) + price
	if c.pauses >= exactPauses-1 && !slices.Contains(c.looked, l) && len(c.looked) < 8 {
		c.looked = append(c.looked, l)
	}
	if write && l.watchers > 0 {
		for id := range s.cores {
			if other := &s.cores[id]; other.parked > 0 && other.clock > c.clock && slices.Contains(other.looked, l) {
				other.clock = max(c.clock, other.parked)
				s.rise(other.place)
			}
		}
	}
}

func (s *Cores) pause(c *core) {
	c.clock += max(s.model.Pause, 1)
	if c.pauses++; c.pauses > exactPauses && s.inRound {
		c.parked = c.clock
		c.clock += max(s.model.Pause, 1) * min(math.Exp2(float64(c.pauses-exactPauses)), longestSleep)
		for _, l := range c.looked {
			l.watchers++
		}
		s.yield()
		for _, l := range c.looked {
			l.watchers--
		}
		c.parked = 0
	} else {
		s.yield()
	}
	c.looked = c.looked[:0]
}
