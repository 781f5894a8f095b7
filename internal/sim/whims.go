package sim

import (
	"math"
	"time"

	"github.com/contend-db/contend/internal/seed"
	"github.com/contend-db/contend/internal/step"
)

// Whims are what an Explorer's clock and random numbers do beyond the ordinary. core.Worker
// allows all of it, but a short run on a real machine would not show it. The zero value has none.
type Whims struct {
	// Start is what the clock shows when the first round begins.
	Start time.Duration
	// Pace is added to the time of each step.
	Pace time.Duration
	// Tick, if not zero, is the clock's resolution. Workers then often read the same time.
	Tick time.Duration
	// OutcomesTick moves such a clock at each outcome, so that a transaction which begins after
	// another has ended reads a later time.
	OutcomesTick bool
	// LeapEvery, if not zero, makes the clock leap once in about so many steps, and more often in waits.
	LeapEvery int
	// RareEvery, if not zero, makes one in so many random numbers a rare one, such as zero.
	RareEvery int
}

// chance is the state of the clock and of the random numbers.
type chance struct {
	Whims Whims
	Seed  uint64
	// Identity, if set, names the transaction at a position. Leaps and random numbers depend on
	// that name, so they stay with a transaction when others are taken out of the stream.
	Identity func(position int) int

	time         int64
	pauses       int   // by all workers, since any last called its protocol
	firstToPause int   // of those, or -1 once another has
	lastOutcome  int64 // its time
	// workers has the luck that each is under, and txns that of each transaction that has yet to finish.
	workers []*luck
	txns    map[int]*luck
	last    uint64 // the last random number
}

// luck is what decides the leaps and random numbers of a transaction, or of a worker before its first.
type luck struct {
	ofTxn               bool
	name                uint64
	steps, leaps, draws uint64
}

const (
	stepTime, waitTime = 10, 10_000
	// A run may last 12 days. Leaps stop well before that, which leaves time for long waits.
	day                = int64(24 * time.Hour)
	latestLeap, latest = 8 * day, 11*day + day/2
	// A transaction has at most so many leaps, so one that times out at each can still finish.
	mostLeaps = 2
)

func (c *chance) start(workers int) {
	c.time, c.workers = int64(c.Whims.Start), make([]*luck, workers)
	c.txns = map[int]*luck{}
	for i := range c.workers {
		c.workers[i] = &luck{name: seed.Mix(c.Seed + ^uint64(i))}
	}
}

// Now implements step.Scheduler.
func (c *chance) Now() int64 {
	if c.Whims.Tick == 0 {
		return c.time
	}
	return c.time - c.time%int64(c.Whims.Tick)
}

// OutOfTime reports whether long waits had nearly used up the clock by the last outcome. A time-out
// may then have had no time left to expire in, so a hang proves nothing.
func (c *chance) OutOfTime() bool { return c.lastOutcome > latest-day }

func (c *chance) noteOutcome(position int) {
	if c.Whims.OutcomesTick {
		c.time += int64(c.Whims.Tick)
	}
	c.lastOutcome = c.time
	delete(c.txns, position)
}

// pass lets the time of a worker's step go by.
func (c *chance) pass(worker int, event step.Step, live int) {
	wait := max(waitTime, int64(c.Whims.Tick)/4)
	switch event.Op {
	case step.After:
		return
	case step.Pause:
		// Time runs ever faster while the workers only wait, so that even a time-out of hours expires.
		// It runs less fast for one that waits alone, since the others may only be standing still.
		if c.pauses++; c.pauses == 1 {
			c.firstToPause = worker
		} else if worker != c.firstToPause {
			c.firstToPause = -1
		}
		mostDoublings := 26
		if c.firstToPause == worker {
			mostDoublings = 15
		}
		wait = max(min(wait<<min(c.pauses/(8*live), mostDoublings), (latest-c.time)/1024), waitTime)
		c.time += wait
	case step.BackOff:
		if event.Flags.Has(step.Delaying) {
			wait = max(wait, int64(event.Size))
		}
		c.time += wait
	case step.Begin:
		c.begin(worker, int(event.Key))
		fallthrough
	case step.Read, step.Write, step.Commit, step.Done:
		c.pauses = 0
	}
	c.time += stepTime + int64(c.Whims.Pace)
	if w := c.workers[worker]; c.Whims.LeapEvery > 0 && w.ofTxn {
		c.mayLeap(w, event.Op)
	}
}

// begin goes on with a retry's luck where its last attempt left off.
func (c *chance) begin(worker, position int) {
	if c.txns[position] == nil {
		identity := position
		if c.Identity != nil {
			identity = c.Identity(position)
		}
		c.txns[position] = &luck{ofTxn: true, name: seed.Mix(c.Seed + uint64(identity))}
	}
	c.workers[worker] = c.txns[position]
}

// mayLeap may move the clock on to a multiple of a power of two, in nanoseconds, microseconds or
// milliseconds. That is a long delay. It is also the moment at which a time that is kept in
// too few bits starts again from zero.
func (c *chance) mayLeap(w *luck, op step.Op) {
	every := uint64(c.Whims.LeapEvery)
	if op == step.Pause {
		every = min(every, 4)
	}
	w.steps++
	bits := seed.Mix(w.name + w.steps)
	if bits%every != 0 || w.leaps == mostLeaps {
		return
	}
	w.leaps++
	const shortest, longest = 16, 47 // as powers of two of a nanosecond
	period := []int64{1, 1, 1e3, 1e6}[bits>>32%4]
	for length := min(int64(1)<<(shortest+bits>>40%(longest-shortest+1)), (latestLeap-c.time)/8); 2*period <= length; {
		period *= 2
	}
	c.time += period - c.time%period
}

// round is divisible by most numbers that a protocol would take the remainder of.
const round = 1 << 20 * 5 * 5 * 5 * 5 * 5 * 5 * 27 * 7

// draw returns a worker's next random number. A branch that is taken once in a thousand tests for
// a small number, a large one, or a certain remainder. The rare numbers are those.
func (c *chance) draw(worker int) uint64 {
	w := c.workers[worker]
	w.draws++
	bits, kind := seed.Mix(w.name-w.draws), seed.Mix(w.name-w.draws<<32)
	if every := uint64(c.Whims.RareEvery); every > 0 && kind%every == 0 {
		bits = [...]uint64{0, 0, 0, math.MaxUint64, round - 1, 1, bits >> 58, c.last}[kind>>61]
	}
	c.last = bits
	return bits
}
