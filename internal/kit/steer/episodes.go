package steer

import (
	"slices"

	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// Setting a run up takes far longer than running three transactions in it. So one run repeats the
// same few transactions many times, each time under another schedule. Each repeat is an episode.
// The protocol keeps its state from one to the next, so its rows grow hot and its counters count.
//
// A worker that has finished its transaction is held until the others have too. Under a planner
// an episode is a batch, and the runtime does that itself.

// A Strategy chooses the schedules of episodes.
type Strategy interface {
	// Choose returns one of the workers that can run. arrived is the last of the episode's moves,
	// or nil at its start.
	Choose(t *Trace, arrived *Move, runnable []int) int
	// EndEpisode is given the moves of each episode. They are valid only during the call.
	EndEpisode(moves []Move)
	// Promise says how much is to be gained from more episodes of these transactions.
	Promise() float64
}

// Episodes is the policy of a run in which each of a cast of workers has one transaction in every
// episode. The cast is in ascending order.
func Episodes(cast []int, batched bool, strategy Strategy) sim.Policy {
	var trace Trace
	var held, runnable []int
	done := 0
	return func(c *sim.Choice) int {
		if c.Step.Op == step.Idle && !batched {
			for _, worker := range c.Live {
				if !slices.Contains(cast, worker) {
					return worker // it has nothing to do, and leaves the round
				}
			}
		}
		var arrived *Move
		if batched || slices.Contains(cast, c.Worker) {
			arrived = trace.arrive(c)
		}
		if c.Step.Op == step.Done {
			if done++; !batched {
				held = append(held, c.Worker)
			}
		}
		if c.Step.Op == step.Done || c.Step.Op == step.Idle || runnable == nil {
			runnable = slices.DeleteFunc(append(runnable[:0], c.Live...), func(worker int) bool { return slices.Contains(held, worker) })
		}
		if done == len(cast) || len(runnable) == 0 {
			strategy.EndEpisode(trace.Moves)
			trace.Moves, held, done, arrived = trace.Moves[:0], held[:0], 0, nil
			runnable = append(runnable[:0], c.Live...)
		}
		return strategy.Choose(&trace, arrived, runnable)
	}
}
