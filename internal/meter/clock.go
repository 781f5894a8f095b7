// Package meter measures a run: outcomes, latencies, and where the time goes.
//
// Each worker has its own [Counts] and its own [Stopwatch], so measuring writes no
// shared memory. [Sum] and [Breakdown] add the workers up once the window has ended.
//
// Counts are exact: every transaction is counted, and has its latency recorded. The time
// breakdown is sampled, since timing every access would double the time of a run.
package meter

import (
	"slices"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// A Clock is the time since a run was set up, in nanoseconds.
type Clock struct {
	// virtual, if set, has the time of the worker that asks. Workers then take turns.
	virtual step.Scheduler
	// countsSteps says that it only counts a scheduler's steps, so that its times mean nothing.
	countsSteps bool
	origin      time.Time

	overhead int64 // what one switch of a stopwatch adds to the interval that it ends
	spinTime int64 // of one turn of a spin loop
}

// NewClock starts a real clock.
func NewClock() *Clock {
	c := &Clock{origin: time.Now()}
	stopwatch := Stopwatch{clock: c, sampling: true}
	nothing := stopwatch.Watch(new(core.InPlace))
	// A watched call switches the stopwatch twice. This one cannot fail.
	c.overhead = c.timeOf(func() { _ = nothing.Begin(nil) }) / 2
	c.spinTime = c.timeOf(raw.Relax)
	return c
}

// NewVirtualClock returns the clock of workers that take turns.
func NewVirtualClock(scheduler step.Scheduler, countsSteps bool) *Clock {
	return &Clock{virtual: scheduler, countsSteps: countsSteps}
}

// Now returns the time.
func (c *Clock) Now() int64 {
	if c.virtual != nil {
		return c.virtual.Now()
	}
	return int64(time.Since(c.origin))
}

// timeOf returns the median time that a short call takes.
func (c *Clock) timeOf(call func()) int64 {
	const calls = 32
	var times [15]int64
	for i := range times {
		began := c.Now()
		for range calls {
			call()
		}
		times[i] = (c.Now() - began) / calls
	}
	slices.Sort(times[:])
	return times[len(times)/2]
}
