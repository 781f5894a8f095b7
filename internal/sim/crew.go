package sim

import (
	"iter"
	"slices"
)

// A crew runs one round's workers as coroutines, exactly one at a time.
//
// A coroutine of iter.Pull is a place where one goroutine is parked. Whoever calls its next or
// its yield, whichever is due, parks there instead, and the parked goroutine goes on. Nothing
// ties either function to a goroutine. So a worker hands over to another in one switch, by
// taking the place where that one is parked. Going through the caller of run would take two.
//
// When a coroutine's function returns, whoever is parked in its place goes on, which could be
// anyone. So a worker that has finished stays parked until all have.
type crew struct {
	inRound bool // outside a round the leader runs alone
	running int
	live    []int    // ascending
	parked  []*place // where each worker is, and last the caller of run
}

// A place is a coroutine.
type place struct {
	next     func() (struct{}, bool)
	yield    func(struct{}) bool
	yieldDue bool
	over     bool // its function has returned
}

// run returns once every worker has finished job. It calls pick for the first
// worker to run, and again each time one finishes. A panic in a job is passed on then.
func (c *crew) run(workers int, job func(worker int), pick func() int) {
	var panicked any // what recover returns
	caller, places := workers, make([]place, workers)
	finish := func(id int) {
		if value := recover(); value != nil {
			panicked = value
		}
		at, _ := slices.BinarySearch(c.live, id)
		if c.live = slices.Delete(c.live, at, at+1); len(c.live) > 0 {
			c.handOver(pick())
		} else {
			c.handOver(caller)
		}
		places[id].over = true
	}
	c.parked, c.live = make([]*place, workers+1), c.live[:0]
	for id := range workers {
		p := &places[id]
		c.live, c.parked[id] = append(c.live, id), p
		// Each coroutine runs to its end below, so none needs stopping.
		p.next, _ = iter.Pull(func(yield func(struct{}) bool) {
			p.yield = yield
			defer finish(id)
			job(id)
		})
	}
	c.inRound, c.running = true, 0
	first := pick()
	c.running = caller
	c.handOver(first)
	// Each worker that goes on now returns, and so lets another go on, until that is the caller.
	for id := range places {
		if !places[id].over {
			c.parked[id].swap()
		}
	}
	c.inRound, c.running = false, 0
	if panicked != nil {
		panic(panicked)
	}
}

// handOver lets another worker run, and returns when it is the caller's turn.
func (c *crew) handOver(next int) {
	if next != c.running {
		p := c.parked[next]
		c.parked[c.running], c.running = p, next
		p.swap()
	}
}

// swap parks the calling goroutine, and lets the one go on that was parked.
func (p *place) swap() {
	if p.yieldDue = !p.yieldDue; p.yieldDue {
		p.next()
	} else {
		p.yield(struct{}{})
	}
}
