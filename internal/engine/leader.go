package engine

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"runtime/pprof"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/feed"
)

const (
	// longestRun keeps Worker.Now within 50 bits, which last 13 days. A timestamp then has
	// room for the worker's number.
	longestRun = int64(12 * 24 * time.Hour)
	// longestRound bounds the time between quiet points.
	longestRound = int64(50 * time.Millisecond)
)

// A leader takes a run through one window.
type leader struct {
	e      *Engine
	window Window

	// The window's clock stands still while more transactions are generated.
	began   time.Time
	elapsed int64  // up to since
	since   int64  // when the clock was last started
	mallocs uint64 // while it ran

	stopped   error // why the window ended early, with its data whole
	exhausted bool
	idle      int64 // spent waiting for batches to fill
	openLoop  OpenLoop
}

// lead is the main loop: a round, then a quiet point, until the window is over.
func (l *leader) lead(ctx context.Context) {
	e := l.e
	position := l.startPosition()
	e.timetable = feed.Timetable{First: *position}
	if l.window.Rate > 0 {
		e.timetable.Gap = 1e9 / l.window.Rate
	}
	txns, length := l.limits(*position)
	left := txns
	l.began = time.Now()
	l.startClock()
	for left > 0 && l.onClock() < length && l.stopped == nil {
		n := l.runNext(ctx, *position, left, length)
		*position += n
		left -= n
		if e.clock.Now() > longestRun {
			e.must(errors.New("a run can last 12 days at the most"))
		}
		e.quietPoint()
		if left > 0 {
			l.stopped = e.checkMemory()
		}
	}
	if e.timetable.OpenLoop() && l.stopped == nil {
		late := e.clock.Now() > e.timetable.Arrival(*position-1)+l.allowedLateness(txns)
		l.openLoop = OpenLoop{Overloaded: left > 0 || late, Backlog: left}
	}
	l.stopClock()
	l.exhausted = e.schema.Length > 0 && *position == e.schema.Length
}

// startPosition returns the variable that holds the window's place in the stream. A
// warm-up has its own, near the end of the pool, unless transactions must not repeat.
func (l *leader) startPosition() *int64 {
	e := l.e
	if !l.window.Warmup || e.schema.Fresh {
		return &e.position
	}
	size := int64(e.poolSize())
	return new(e.first + size - min(cmp.Or(l.window.Txns, size), size/2))
}

// limits returns the most transactions and nanoseconds that the window may take.
func (l *leader) limits(position int64) (txns, length int64) {
	txns = cmp.Or(l.window.Txns, math.MaxInt64)
	length = cmp.Or(int64(l.window.Duration), math.MaxInt64)
	if end := l.e.schema.Length; end > 0 {
		txns = min(txns, end-position)
	}
	if l.window.Rate > 0 && l.window.Duration > 0 {
		txns = min(txns, max(int64(l.window.Duration.Seconds()*l.window.Rate), 1))
		length += l.allowedLateness(txns)
	}
	return txns, length
}

// runNext runs a plain round or a batch of at most n transactions, and returns how many.
func (l *leader) runNext(ctx context.Context, position, n, length int64) int64 {
	e := l.e
	if e.plansBatches() {
		n = min(n, int64(e.config.Batch))
	} else {
		n = min(n, e.mostTxnsInRound())
	}
	held := e.stream.Holds(position, e.poolSize())
	if held == 0 || held < n && e.plansBatches() {
		l.refill(ctx, position)
		held = e.stream.Holds(position, e.poolSize())
	}
	n = min(n, held)
	if e.timetable.OpenLoop() {
		n = l.admit(position, n)
	}
	if e.plansBatches() {
		e.batch.run(position, int(n))
		return n
	}
	return e.runPlainRound(position, n, e.clock.Now()+min(e.roundLength(), length-l.onClock()))
}

// roundLength is how long the next plain round may last.
func (e *Engine) roundLength() int64 {
	if e.epochs != nil {
		return min(longestRound, e.epochs.Deadline()-e.clock.Now())
	}
	return longestRound
}

// quietPoint does the work that needs no transaction to be running.
func (e *Engine) quietPoint() {
	pprof.SetGoroutineLabels(e.labels.of("reclaim", ""))
	var bury func(core.Key, []byte)
	if e.history != nil {
		bury = e.history.Bury
	}
	for _, w := range e.workers {
		w.client.Reclaim(bury)
	}
	e.tables.Trim()
	e.progress.Add(1)
	if e.epochs != nil && e.epochs.Due() {
		e.closeEpoch()
	}
	if e.history != nil {
		e.recorded = e.history.EndRound()
	}
}

// refill generates more of a stream that cannot repeat, with the clock stopped.
func (l *leader) refill(ctx context.Context, position int64) {
	e := l.e
	l.stopClock()
	pprof.SetGoroutineLabels(e.labels.of("generate", ""))
	e.unwatched(func() error { return e.stream.Fill(ctx, position, e.poolSize()) })
	l.startClock()
}

func (l *leader) startClock() {
	e := l.e
	if e.hook == nil {
		l.mallocs -= mallocs()
	}
	l.since = e.clock.Now()
	e.timetable.Origin = l.since - l.elapsed
	if e.epochs != nil {
		e.epochs.Open(l.since)
	}
}

func (l *leader) stopClock() {
	l.e.syncAll()
	l.elapsed = l.onClock()
	if l.e.hook == nil {
		l.mallocs += mallocs()
	}
}

// onClock is the window's time so far. The clock must be running.
func (l *leader) onClock() int64 { return l.elapsed + l.e.clock.Now() - l.since }

func mallocs() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}
