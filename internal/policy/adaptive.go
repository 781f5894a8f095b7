package policy

import (
	"cmp"
	"math"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/internal/raw"
)

// A climber looks for the bound that gives the most throughput, by hill climbing, as Cicada
// does (Lim, Kaminsky and Andersen, SIGMOD 2017). It holds a bound for a short period and
// counts the outcomes of all workers. Then it moves the bound one step. It keeps its
// direction while throughput rises, and turns round when throughput falls.
//
// Whichever worker first backs off after the period takes the step.
type climber struct {
	current atomic.Int64
	nextAt  atomic.Int64 // when the period ends; the largest time while a worker is stepping
	_       [raw.Line]byte

	// These belong to the worker that is stepping.
	beganAt, outcomesBefore int64
	throughput              float64 // in the last period
	falling                 bool
}

const (
	lowestBound  = int64(100 * time.Nanosecond)
	initialBound = int64(4 * time.Microsecond)
	highestBound = int64(2 * time.Millisecond)
	// A period is long enough to count throughput in, and lasts several waits.
	shortestPeriod = int64(250 * time.Microsecond)
	boundsInPeriod = 4
)

func (c *climber) bound(now int64, workers []Retrier) int64 {
	if next := c.nextAt.Load(); now >= next && c.nextAt.CompareAndSwap(next, math.MaxInt64) {
		c.step(now, countOutcomes(workers))
	}
	return cmp.Or(c.current.Load(), initialBound)
}

// step ends a period. outcomes counts from the start of the run.
func (c *climber) step(now, outcomes int64) {
	bound := cmp.Or(c.current.Load(), initialBound)
	throughput := float64(outcomes-c.outcomesBefore) / float64(max(now-c.beganAt, 1))
	switch {
	case bound == lowestBound, throughput == 0 && bound < highestBound: // a livelock needs longer waits
		c.falling = false
	case bound == highestBound:
		c.falling = true
	case throughput < c.throughput:
		c.falling = !c.falling
	}
	if c.falling {
		bound = max(bound*2/3, lowestBound)
	} else {
		bound = min(bound*3/2, highestBound)
	}
	c.beganAt, c.outcomesBefore, c.throughput = now, outcomes, throughput
	c.current.Store(bound)
	c.nextAt.Store(now + max(shortestPeriod, boundsInPeriod*bound))
}
