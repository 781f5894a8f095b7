package kit

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// To starve a transaction, the kit runs it against a long stream of rivals on its rows. The
// schedule is fair: the victim's worker takes a step at least once in every few of the others'.
// But it is hostile: it takes them when the word that it wants is most likely in use. An unfair
// latch then never lets it in, and a protocol without priority aborts it for ever.

// ErrStarved is wrapped by the failure of a protocol that claims to be starvation-free.
var ErrStarved = errors.New("a transaction starves")

const (
	rivals = 1500
	// mostPassed is how many rivals may finish before the victim, which began before nearly all of them.
	mostPassed = rivals * 3 / 4
	// victimEvery bounds the steps of others between two of the victim's.
	victimEvery = 24
)

// starvingScripts have the victim first, and then what its rivals run.
var starvingScripts = []string{"w0 | w0", "w0 | r0", "r0 | w0", "r0 r1 w2 | w0 w1", "w0 w1 | w1 w0", "r0 w0 | r0 | r0 w0", "r0 w1 | w1 | w0", "w1 r2 w0 | r0 w1", "w1 w0 | r0 r2 r1"}

func starvingTrial(rng *rand.Rand, number int) (trial, sim.Policy) {
	programs := scenario{script: starvingScripts[number%len(starvingScripts)]}.programs()
	t := trial{programs: programs[:1:1], workers: 1 + logUniform(rng, 11), batch: 100, seed: rng.Uint64()}
	t.policy = noBackOff
	for range rivals {
		t.programs = append(t.programs, programs[1+rng.IntN(len(programs)-1)])
	}
	return t, youngest(t.workers, hostile(rng))
}

// youngest has the other workers begin before worker 0, so that the victim has yet to grow old.
func youngest(workers int, rest sim.Policy) sim.Policy {
	next := workers - 1
	return func(c sim.Choice) int {
		if next > 0 && (c.Worker == next && c.Step.Op == step.Begin || !slices.Contains(c.Live, next)) {
			next--
		}
		if next > 0 {
			return next
		}
		return rest(c)
	}
}

// hostile picks on worker 0, which has the first transaction, until it has finished that.
func hostile(rng *rand.Rand) sim.Policy {
	others := sim.Random(rng.Uint64())
	var pending step.Step
	begun, done, since := false, false, 0
	return func(c sim.Choice) int {
		if c.Worker == 0 {
			pending, since = c.Step, 0
			begun, done = begun || c.Step.Op == step.Begin, done || c.Step.Op == step.Done
		}
		if done || c.Live[0] != 0 || len(c.Live) == 1 {
			return others(c)
		}
		// A rival holds the most just before it commits, and a latch is held while it is not zero.
		inUse := c.Step.Op == step.Commit && pending.Word == nil || pending.Word != nil && *pending.Word != 0
		if since++; !begun || since > victimEvery || c.Worker != 0 && inUse {
			return 0
		}
		next := others(c)
		for next == 0 {
			next = c.Live[rng.IntN(len(c.Live))]
		}
		return next
	}
}

// starved says how the victim fared, if it starved.
func starved(t trial, r result) error {
	passed, steps, attempts := 0, 0, 0
	for _, turn := range r.turns {
		switch {
		case turn.Op == step.Done && turn.Key == 0:
			if passed <= mostPassed {
				return nil
			}
			return fmt.Errorf("%w: %d later transactions such as %q finished before %q, which took %d steps in %d attempts",
				ErrStarved, passed, t.programs[1], t.programs[0], steps, attempts)
		case turn.Op == step.Done:
			passed++
		case turn.Worker == 0:
			steps++
			if turn.Op == step.Begin {
				attempts++
			}
		}
	}
	return nil
}
