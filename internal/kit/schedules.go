package kit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// The policies here choose schedules at random. Each finds a kind of bug that the others
// hardly would.

// anyPolicy draws one of them.
func anyPolicy(seed uint64) sim.Policy {
	rng := rand.New(rand.NewPCG(seed, 1))
	switch rng.IntN(4) {
	case 0:
		return betweenCalls(rng)
	case 1:
		return stalling(rng, sim.Random(seed), 4)
	default:
		return sim.Random(seed)
	}
}

func waits(op step.Op) bool { return op == step.Pause || op == step.BackOff }

// betweenCalls switches only between the protocol's calls, and once a wait has lasted. So it
// reaches long orders of whole operations, in which waiters have joined their queues.
func betweenCalls(rng *rand.Rand) sim.Policy {
	rarity, pauses := 2+rng.IntN(2), 0
	return func(c *sim.Choice) int {
		switch c.Step.Op {
		case step.Pause:
			if pauses++; pauses < 4 {
				return c.Worker
			}
		case step.Read, step.Write, step.Commit, step.Search:
			if rng.IntN(rarity) != 0 {
				return c.Worker
			}
		case step.Idle, step.BackOff:
		default:
			return c.Worker
		}
		pauses = 0
		return c.Live[rng.IntN(len(c.Live))]
	}
}

// logUniform draws from 1 to most, with each doubling equally likely.
func logUniform(rng *rand.Rand, most int) int {
	return int(math.Pow(float64(most+1), rng.Float64()))
}

// stalling is another policy, except that it now and then stops a worker at some step of an
// attempt, as losing its core would. The stall lasts until the others have reached up to so
// many outcomes, or can only wait.
func stalling(rng *rand.Rand, others sim.Policy, mostOutcomes int) sim.Policy {
	const nobody = -1
	stalled, outcomesLeft, waited := nobody, 0, 0
	steps := map[int]int{} // of each worker's attempt
	drawStep := func() int {
		if rng.IntN(2) == 0 {
			return 1 + rng.IntN(3) // in or just after Begin, where a worker announces itself
		}
		return logUniform(rng, 64)
	}
	stallAt := drawStep()
	return func(c *sim.Choice) int {
		steps[c.Worker]++
		switch op := c.Step.Op; {
		case op == step.Begin:
			steps[c.Worker] = 0
			if rng.IntN(8) == 0 {
				stallAt = drawStep() // no attempt may be long enough for the last
			}
		case op == step.Done:
			outcomesLeft, waited = outcomesLeft-1, 0
		case waits(op):
			waited++
		case stalled == nobody && op != step.Idle && steps[c.Worker] == stallAt:
			stalled, waited, stallAt = c.Worker, 0, drawStep()
			outcomesLeft = max(logUniform(rng, mostOutcomes), logUniform(rng, mostOutcomes))
		}
		if outcomesLeft <= 0 || waited > 16*len(c.Live) || len(c.Live) == 1 {
			stalled = nobody
		}
		next := others(c)
		for next == stalled {
			next = c.Live[rng.IntN(len(c.Live))]
		}
		return next
	}
}

// seated first runs each worker up to its Begin, so that worker i has transaction i. That is the
// Begin of a retry if the worker has retries to get through. The idle workers then run to their
// ends, and another policy takes over.
func seated(retries, idle []int, rest sim.Policy) sim.Policy {
	next, begins, workers := 0, 0, len(retries)
	return func(c *sim.Choice) int {
		if next < workers && c.Worker == next && c.Step.Op == step.Begin {
			begins++
		}
		if next < workers && (begins > retries[next] || !slices.Contains(c.Live, next) || c.Step.Op == step.Done) {
			next, begins = next+1, 0
		}
		if next < workers {
			return next
		}
		for len(idle) > 0 && (!slices.Contains(c.Live, idle[0]) || c.Worker == idle[0] && waits(c.Step.Op)) {
			idle = idle[1:]
		}
		if len(idle) > 0 {
			return idle[0]
		}
		return rest(c)
	}
}

// anyPolicy draws a policy that calms down before the trial would count as a hang.
func (t *trial) anyPolicy(rng *rand.Rand) sim.Policy { return t.calming(anyPolicy(rng.Uint64())) }

// calming is another policy until a third of the trial's patience is used up. Then each worker runs
// until it waits. Two long transactions could otherwise abort each other for ever, which real
// back-off prevents.
func (t *trial) calming(first sim.Policy) sim.Policy {
	since, steps := 0, t.patience()*t.workers/3
	return func(c *sim.Choice) int {
		if since++; c.Step.Op == step.Done {
			since = 0
		}
		if since > steps {
			return c.Usual
		}
		return first(c)
	}
}
