package sim

import (
	"iter"
	"slices"
)

// A crew runs one round's workers as coroutines, exactly one at a time.
type crew struct {
	inRound bool // outside a round the leader runs alone
	running int
	live    []int // ascending
	yields  []func(next int) bool
}

// run returns once every worker has finished job. It calls pick for the first
// worker to run, and again each time one finishes.
func (c *crew) run(workers int, job func(worker int), pick func() int) {
	resume := make([]func() (int, bool), workers)
	c.yields, c.live = make([]func(int) bool, workers), c.live[:0]
	for id := range workers {
		c.live = append(c.live, id)
		// Each coroutine runs to its end below, so none needs stopping.
		resume[id], _ = iter.Pull(func(yield func(int) bool) {
			c.yields[id] = yield
			job(id)
		})
	}
	c.inRound, c.running = true, 0
	for len(c.live) > 0 {
		c.running = pick()
		for next, paused := resume[c.running](); paused; next, paused = resume[c.running]() {
			c.running = next
		}
		at, _ := slices.BinarySearch(c.live, c.running)
		c.live = slices.Delete(c.live, at, at+1)
	}
	c.inRound, c.running = false, 0
}

// handOver lets another worker run, and returns when it is the caller's turn.
func (c *crew) handOver(next int) {
	if next != c.running {
		c.yields[c.running](next)
	}
}
