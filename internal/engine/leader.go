package engine

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"runtime/pprof"
	"time"

	"github.com/contend-db/contend/internal/feed"
)

// longestRun keeps Worker.Now within 50 bits, which last 13 days. A timestamp then has
// room for the worker's number.
const longestRun = int64(12 * 24 * time.Hour)

// A leader takes a run through one window.
type leader struct {
	e      *Engine
	window Window

	// The window's clock stands still while more transactions are generated.
	began   time.Time
	elapsed int64  // up to since
	since   int64  // when the clock was last started
	mallocs uint64 // while it ran
	tails   int64  // the part of elapsed that results leave out

	speed        float64 // of the last round or batch, in transactions a nanosecond
	lastWasBatch bool

	stopped   error // why the window ended early, with its data whole
	exhausted bool
	overrun   string
	idle      int64 // spent by all workers on waiting for arrivals, outside their rounds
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
		if err := e.checkMemory(n); left > 0 {
			l.stopped = err
		}
	}
	if e.timetable.OpenLoop() && l.stopped == nil {
		l.openLoop = OpenLoop{Overloaded: left > 0 || l.fellBehind(txns), Backlog: left}
	}
	beforeSync := l.onClock()
	l.stopClock()
	l.overrun = l.whyOverrun(txns, beforeSync)
	l.exhausted = e.schema.Length > 0 && *position == e.schema.Length
}

// whyOverrun names the cause if the window has lasted over a quarter longer than its duration.
// txns is its limit, and beforeSync its time without the last wait for the store.
func (l *leader) whyOverrun(txns, beforeSync int64) string {
	tooLong := int64(l.window.Duration + l.window.Duration/4)
	switch {
	case l.window.Duration == 0 || l.elapsed <= tooLong:
		return ""
	case beforeSync <= tooLong:
		return "its last epoch had to reach the disk"
	case float64(txns)*l.e.timetable.Gap > float64(tooLong):
		return "its first transaction arrives no sooner at that --rate"
	case l.openLoop.Overloaded:
		return "it fell behind --rate"
	case l.lastWasBatch:
		return "a batch always runs to its end; lower --batch"
	}
	return "the transactions that the workers had begun or claimed had to finish"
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
		arrivals, _ := l.window.MostTxns()
		txns = min(txns, arrivals)
		length += l.allowedLateness(txns)
	}
	return txns, length
}

// runNext runs a plain round or a batch of at most n transactions, and returns how many.
func (l *leader) runNext(ctx context.Context, position, n, length int64) int64 {
	e := l.e
	s := e.nextStep()
	if s.planned {
		n = min(n, int64(e.config.Batch))
	} else {
		n = min(n, l.mostTxnsInRound(length))
	}
	paced := int64(s.Txns) < n
	n = min(n, int64(s.Txns))
	held := e.stream.Holds(position, e.poolSize())
	if held == 0 || held < n && s.planned {
		l.refill(ctx, position)
		held = e.stream.Holds(position, e.poolSize())
	}
	n = min(n, held)
	e.stream.MoveTo(position)
	if e.timetable.OpenLoop() {
		idle := l.idle
		n = l.admit(position, n, s.planned)
		s.filling = l.idle - idle
	}

	s.began, s.before = e.clock.Now(), *e.summary()
	tails := l.tails
	switch {
	case s.planned:
		e.batch.run(position, int(n))
	case l.trimsTails() && !paced: // a tail that the protocol itself asks for is part of its cost
		n = l.runTrimmed(position, n, s.began+l.timeForRound(length))
	default:
		n = e.runPlainRound(position, n, s.began+l.timeForRound(length))
	}
	if e.timetable.OpenLoop() && !s.planned {
		l.countEarlyLeavers(e.timetable.Arrival(position + n - 1))
	}
	l.lastWasBatch = s.planned
	l.speed = float64(n) / float64(max(e.clock.Now()-s.began, 1))
	e.endStep(s, n, l.tails-tails)
	return n
}

// timeForRound is how long the next plain round may last, in a window of that length.
func (l *leader) timeForRound(length int64) int64 { return min(l.e.roundLength(), length-l.onClock()) }

// mostTxnsInRound bounds the next plain round.
func (l *leader) mostTxnsInRound(length int64) int64 {
	most := l.e.txnsThatFit()
	// With affinity one worker can get far ahead of another, and a deadline would then
	// leave the slow one too much to catch up on. So the round is sized to end on time.
	// A simulated count of transactions is often one short round, and is left whole.
	whole := l.e.simulated && l.window.Txns > 0 && l.speed == 0
	if l.e.config.Policy.Affinity && !whole {
		most = min(most, max(int64(l.speed*float64(l.timeForRound(length))), int64(64*len(l.e.workers))))
	}
	return most
}

// quietPoint does the work that needs no transaction to be running.
func (e *Engine) quietPoint() {
	labels := e.labels.of("reclaim", "")
	pprof.SetGoroutineLabels(labels)
	if e.summary().absent > 0 {
		e.chore(labels, func(w *worker) { w.client.FindAbsent() })
	}
	if e.summary().absent > 0 {
		e.chore(labels, (*worker).reclaim)
	}
	if e.tables.GrowthDue() {
		e.chore(e.labels.of("grow", ""), func(w *worker) { w.e.tables.Grow() })
	}
	e.tables.Trim()
	e.workers[0].progress.Add(1)
	if e.epochs != nil && e.epochs.Due() {
		e.closeEpoch()
	}
	if e.history != nil {
		e.recorded = e.history.EndRound()
	}
}

func (w *worker) reclaim() {
	if w.log != nil {
		w.client.Reclaim(w.log.Bury)
	} else {
		w.client.Reclaim(nil)
	}
}

// refill generates more of a stream that cannot repeat, with the clock stopped.
func (l *leader) refill(ctx context.Context, position int64) {
	e := l.e
	l.stopClock()
	pprof.SetGoroutineLabels(e.labels.of("generate", ""))
	e.unwatched(func() error { return e.stream.Fill(ctx, position, e.poolSize()) })
	e.unwatched(e.prepareLanes)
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
