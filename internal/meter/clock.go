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
)

// A Clock is the time since a run was set up, in nanoseconds. Under a scheduler it is the
// virtual time of the worker that asks.
type Clock struct {
	hook   *raw.Hook
	origin time.Time

	overhead int64 // what one switch of a stopwatch adds to the interval that it ends
	spinTime int64 // of one turn of a spin loop
}

// NewClock starts a clock. hook is nil on real threads.
func NewClock(hook *raw.Hook) *Clock {
	c := &Clock{hook: hook, origin: time.Now()}
	if hook == nil {
		stopwatch := Stopwatch{clock: c, sampling: true}
		nothing := stopwatch.Watch(new(core.InPlace))
		// A watched call switches the stopwatch twice. This one cannot fail.
		c.overhead = c.timeOf(func() { _ = nothing.Begin(nil) }) / 2
		c.spinTime = c.timeOf(raw.Relax)
	}
	return c
}

// Now returns the time.
func (c *Clock) Now() int64 {
	if c.hook != nil {
		return c.hook.Now()
	}
	return int64(time.Since(c.origin))
}

// countsSteps reports whether the clock only counts a scheduler's steps, so that its
// times mean nothing.
func (c *Clock) countsSteps() bool { return c.hook != nil && !c.hook.Priced }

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
