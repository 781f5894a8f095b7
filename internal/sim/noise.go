package sim

import (
	"math/rand/v2"

	"github.com/contend-db/contend/internal/seed"
)

// Real cores never keep exactly in step, and no two real runs interleave alike. Virtual cores
// get the same from seeded noise, so one command still always gives one result.

const (
	// attemptJitter is the most by which an attempt's computing is faster or slower than its
	// price. It is an assumption, and adds nothing on average.
	attemptJitter = 0.1
	// inStep is how often each worker retries, with no outcome by any, before they count as in step.
	inStep = 8
	// longestStumble is about the length of an interrupt, in nanoseconds.
	longestStumble = 10_000
)

// Vary gives the cores the timing of one repeat of a seed. Without it every price is exact.
func (s *Cores) Vary(runSeed uint64, repeat int) {
	var source rand.PCG
	seed.Set(&source, runSeed, seed.Timing, uint64(repeat))
	s.noise, s.jitter = rand.New(&source), attemptJitter
}

// stray sets a core's speed for its next attempt.
func (s *Cores) stray(c *core) {
	if s.jitter > 0 {
		c.slowdown = c.usual * (1 + s.jitter*(2*s.noise.Float64()-1))
	}
}

// stumble returns the time that a retry is late by, after a back-off of some length.
//
// A retry with no back-off gets a small jitter. That does not part workers which abort each
// other, since the lines that they fight over pull them back into step. On real cores a miss
// or an interrupt soon holds one of them up for a whole attempt. So while nothing commits,
// the delay has a long tail: one that is n times as long is n times as rare.
func (s *Cores) stumble(backOff float64) float64 {
	if s.fruitless++; s.fruitless > inStep*len(s.cores) {
		return min(s.model.Transaction/(1-s.noise.Float64()), longestStumble)
	}
	if backOff == 0 {
		return s.noise.Float64() * s.model.Transaction
	}
	return 0
}
