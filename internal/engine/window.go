package engine

import (
	"cmp"
	"time"

	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/meter"
)

// A Window says how much to run. It ends at the first limit that is not zero,
// or at the end of a finite stream.
type Window struct {
	// Txns is the exact number of outcomes.
	Txns int64
	// Duration may be overrun by the last round or batch, which counts in full.
	Duration time.Duration
	// Rate, if not zero, has transactions arrive at so many a second, at even
	// intervals, and counts each latency from the arrival.
	Rate float64
	// Deadline is how long a batch then waits to fill up.
	Deadline time.Duration
	// Warmup takes transactions from another part of the pool, so that the
	// measured ones are the same for every protocol.
	Warmup bool
}

// MostTxns returns how many transactions the window takes at the most, if its limits say.
func (w Window) MostTxns() (txns int64, known bool) {
	if w.Duration == 0 || w.Rate == 0 {
		return w.Txns, w.Duration == 0 || w.Txns > 0
	}
	arrivals := max(int64(w.Duration.Seconds()*w.Rate), 1)
	return min(arrivals, cmp.Or(w.Txns, arrivals)), true
}

// Stats is what happened in one window.
type Stats struct {
	Began   time.Time
	Elapsed time.Duration
	// Exhausted says that the window reached the end of a finite stream.
	Exhausted bool
	// Overrun says why the window lasted far past its duration, if it did.
	Overrun string
	// KeptOrder says that some phase could not use the abort buffer, since its queues had to run in order.
	KeptOrder bool
	meter.Totals
	// Stale counts the attempts that went beyond their declaration.
	Stale int64
	// Mallocs counts the whole process's heap allocations.
	Mallocs uint64
	// Grown is the bytes of rows that were added.
	Grown int64
	// Plan is set for a batch protocol.
	Plan *meter.PlanStats
	// Time splits Elapsed by what the workers were doing, unless the window was
	// too short to sample.
	Time meter.Timings
	OpenLoop
	// Epochs is zero unless the run is durable.
	Epochs epoch.Stats
}

// OpenLoop is how an open-loop run kept up.
type OpenLoop struct {
	// Overloaded says that it fell behind its timetable for good. Its latencies
	// then grow with the length of the run.
	Overloaded bool
	// Backlog counts the transactions that had arrived and were never run.
	Backlog int64
}
