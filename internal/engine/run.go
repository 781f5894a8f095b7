package engine

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/txn"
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

// Prepare generates the first transactions, which Run would otherwise do.
func (e *Engine) Prepare(ctx context.Context) error {
	return e.stream.Prepare(ctx, e.first, e.position, e.poolSize())
}

// Run executes transactions, continuing the stream, and returns the statistics
// of this window. With ErrMemory or ErrHistoryFull it returns them too; after
// any other error the engine can only be closed.
func (e *Engine) Run(ctx context.Context, window Window) (*Stats, error) {
	if err := cmp.Or(e.haltReason(), e.Prepare(ctx)); err != nil {
		return nil, err
	}
	if window.Txns == 0 && window.Duration == 0 && e.schema.Length == 0 {
		return nil, errors.New("a window needs a number of transactions or a duration")
	}
	e.setLanes(window.Rate > 0)
	if err := guard.Call(e.prepareLanes); err != nil {
		return nil, err
	}
	e.resetStats()
	rowBytes := e.tables.RowBytes()
	l := &leader{e: e, window: window}
	done := make(chan struct{})
	go func() {
		defer close(done)
		if e.hook == nil {
			stop := e.startTeam()
			defer stop()
		}
		defer func() { e.haltOnPanic(recover()) }()
		l.lead(ctx)
	}()
	if err := e.watch(ctx, done); err != nil {
		return nil, err
	}
	stats := e.collectStats(l)
	stats.Grown = e.tables.RowBytes() - rowBytes
	return stats, l.stopped
}

func (e *Engine) prepareLanes() error {
	e.round.lanes.Prepare()
	return nil
}

func (e *Engine) resetStats() {
	for _, w := range e.workers {
		w.counts.Reset()
		w.stopwatch.Reset(e.clock)
	}
	e.summary().busy, e.summary().idle = 0, 0
	e.batch.stats = meter.PlanStats{}
	if e.epochs != nil {
		e.epochs.Stats = epoch.Stats{}
	}
}

func (e *Engine) collectStats(l *leader) *Stats {
	var counts []*meter.Counts
	var stopwatches []*meter.Stopwatch
	for _, w := range e.workers {
		counts = append(counts, &w.counts)
		stopwatches = append(stopwatches, &w.stopwatch)
	}
	s := &Stats{
		Began: l.began, Elapsed: time.Duration(l.elapsed - l.tails), Exhausted: l.exhausted, Overrun: l.overrun, Mallocs: l.mallocs,
		Totals: meter.Sum(e.clock, counts), OpenLoop: l.openLoop,
	}
	s.Stale = s.Causes[string(txn.ErrStale)]
	leaderTime := meter.LeaderTime{Elapsed: l.elapsed - l.tails, Idle: l.idle}
	if e.plansBatches() {
		s.Plan = new(e.batch.stats)
		if len(s.Plan.Phases) > 0 {
			leaderTime.Planning = int64(s.Plan.Phases[0].Time) // every batch starts with its analysis
		}
	}
	s.Time = meter.Breakdown(stopwatches, leaderTime, &s.Outcomes)
	if e.epochs != nil {
		s.Epochs = e.epochs.Stats
	}
	return s
}
