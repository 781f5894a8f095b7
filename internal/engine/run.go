package engine

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"runtime/pprof"
	"slices"
	"time"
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

// longestRun keeps Worker.Now within 50 bits, which last 13 days, so that a
// timestamp has room for the worker.
const longestRun = 12 * 24 * time.Hour

// roundLength bounds the time between quiet points.
func (e *Engine) roundLength() int64 {
	const longest = int64(50 * time.Millisecond)
	if e.durable {
		return min(longest, e.epochs.opened+int64(e.config.Durability.Epoch)-e.now())
	}
	return longest
}

// Prepare generates the first transactions, which Run would otherwise do.
func (e *Engine) Prepare(ctx context.Context) error {
	stream := e.config.Stream
	if stream.schema.Fresh && stream.holds(e.position, e.poolSize()) == 0 {
		return stream.fill(ctx, e.position, e.poolSize())
	}
	if !stream.schema.Fresh && (stream.base != e.first || len(stream.pool) != e.poolSize()) {
		return stream.fill(ctx, e.first, e.poolSize())
	}
	return nil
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
	for _, w := range e.workers {
		w.reset()
		w.stopwatch = stopwatch{countdown: 16}
	}
	e.planning.reset()
	e.epochs.counted, e.epochs.stats = 0, EpochStats{}
	l := &leader{e: e, window: window, rowBytes: e.rowBytes()}
	done := make(chan struct{})
	go func() {
		defer close(done)
		if e.hook == nil {
			e.team.start(len(e.workers), e.crowded)
			defer e.team.run(nil)
		}
		defer func() { e.survive(recover()) }()
		l.lead(ctx)
	}()
	if err := e.watch(ctx, done); err != nil {
		return nil, err
	}
	return e.collect(l), l.stopped
}

// A leader takes a run through one window.
type leader struct {
	e      *Engine
	window Window

	began     time.Time
	elapsed   int64  // on the clock, up to since
	since     int64  // when the clock was last started
	mallocs   uint64 // while it ran
	stopped   error
	exhausted bool

	rowBytes int64 // at the start
	idle     int64 // waiting for batches to fill
	openLoop OpenLoop
}

func mallocs() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

func (l *leader) startClock() {
	if l.e.hook == nil {
		l.mallocs -= mallocs()
	}
	l.since = l.e.now()
	l.e.epochs.opened, l.e.pace.origin = l.since, l.since-l.elapsed
}

func (l *leader) stopClock() {
	l.e.drain()
	l.elapsed += l.e.now() - l.since
	if l.e.hook == nil {
		l.mallocs += mallocs()
	}
}

// onClock is the window's time so far.
func (l *leader) onClock() int64 { return l.elapsed + l.e.now() - l.since }

// limits returns where the window starts, and its most transactions and time.
func (l *leader) limits() (position *int64, txns, length int64) {
	e := l.e
	position = &e.position
	if l.window.Warmup && !e.schema.Fresh {
		size := int64(e.poolSize())
		position = new(e.first + size - min(cmp.Or(l.window.Txns, size), size/2))
	}
	txns, length = cmp.Or(l.window.Txns, math.MaxInt64), cmp.Or(int64(l.window.Duration), math.MaxInt64)
	if e.schema.Length > 0 {
		txns = min(txns, e.schema.Length-*position)
	}
	if e.pace = (pace{first: *position}); l.window.Rate > 0 {
		if e.pace.gap = 1e9 / l.window.Rate; l.window.Duration > 0 {
			txns = min(txns, max(int64(l.window.Duration.Seconds()*l.window.Rate), 1))
			length += l.lateness(txns)
		}
	}
	return position, txns, length
}

func (l *leader) lead(ctx context.Context) {
	e := l.e
	position, txns, length := l.limits()
	left := txns
	l.began = time.Now()
	l.startClock()
	for left > 0 && l.onClock() < length && l.stopped == nil {
		n := l.runNext(ctx, *position, left, length)
		*position += n
		left -= n
		if e.now() > int64(longestRun) {
			e.must(errors.New("a run can last 12 days at the most"))
		}
		e.quietPoint()
		if e.durable && e.epochDue() {
			e.closeEpoch()
		}
		if e.history != nil {
			e.recorded = e.history.EndRound()
		}
		if left > 0 {
			l.stopped = e.checkMemory()
		}
	}
	if e.pace.gap > 0 && l.stopped == nil {
		l.openLoop = OpenLoop{Overloaded: left > 0 || e.now() > e.pace.arrival(*position-1)+l.lateness(txns), Backlog: left}
	}
	l.stopClock()
	l.exhausted = e.schema.Length > 0 && *position == e.schema.Length
}

// runNext runs a stretch or a batch of at most n transactions, and returns how many.
func (l *leader) runNext(ctx context.Context, position, n, length int64) int64 {
	e, stream, planned := l.e, l.e.config.Stream, l.e.instance.Planner != nil
	if n = min(n, math.MaxInt32); planned {
		n = min(n, int64(e.config.Batch))
	} else {
		n = min(n, e.longestStretch())
	}
	if held := stream.holds(position, e.poolSize()); held == 0 || held < n && planned {
		l.refill(ctx, position)
	}
	if n = min(n, stream.holds(position, e.poolSize())); e.pace.gap > 0 {
		n = l.admit(position, n)
	}
	if planned {
		e.runBatch(position, int(n))
		return n
	}
	return e.runStretch(position, n, e.now()+min(e.roundLength(), length-l.onClock()))
}

// refill generates more of a stream that cannot repeat, with the clock stopped.
func (l *leader) refill(ctx context.Context, position int64) {
	e := l.e
	l.stopClock()
	e.excused.Store(true)
	pprof.SetGoroutineLabels(e.labels.of("generate", ""))
	e.must(e.config.Stream.fill(ctx, position, e.poolSize()))
	e.excused.Store(false)
	l.startClock()
}

// runStretch runs up to n transactions from base on, and returns how many.
func (e *Engine) runStretch(base, n, until int64) int64 {
	r := &e.round
	r.base, r.units, r.until, r.queues, r.bare = base, n, until, nil, false
	e.runRound("execute")
	n = min(n, int64(*r.next.P))
	e.runAlone(e.takeStale())
	return n
}

func (e *Engine) runRound(phase string) {
	*e.round.next.P = 0
	e.round.cut.Store(false)
	e.parallel(e.labels.of(phase, ""), (*worker).work)
}

// takeStale gathers the jobs that the workers set aside, in order of arrival.
func (e *Engine) takeStale() []job {
	stale := e.planning.stale[:0]
	for _, w := range e.workers {
		stale, w.stale = append(stale, w.stale...), w.stale[:0]
	}
	slices.SortFunc(stale, func(a, b job) int { return cmp.Compare(a.offset, b.offset) })
	e.planning.stale = stale
	return stale
}

// runAlone runs jobs one after another with nothing else running, which needs no
// declaration and cannot fail to make progress.
func (e *Engine) runAlone(jobs []job) {
	if len(jobs) == 0 {
		return
	}
	e.parallel(e.labels.of(stalePhase, ""), func(w *worker) {
		if w.id == 0 {
			w.use(true)
			w.alone += int64(len(jobs))
			for _, j := range jobs {
				w.rerun(j)
			}
		}
	})
}

func (e *Engine) quietPoint() {
	pprof.SetGoroutineLabels(e.labels.of("reclaim", ""))
	for _, w := range e.workers {
		w.reclaim()
		for i, n := range w.tallies {
			e.tallies[i] += n
			w.tallies[i] = 0
		}
	}
	for i := range e.tables {
		e.tables[i].index.Trim()
	}
	e.progress.Add(1)
}
