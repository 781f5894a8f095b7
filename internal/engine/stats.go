package engine

import (
	"slices"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/contend-db/contend/core"
)

// Stats is what happened in one window.
type Stats struct {
	Began   time.Time
	Elapsed time.Duration
	// Exhausted says that the window reached the end of a finite stream.
	Exhausted bool
	Outcomes
	// Procedures splits the outcomes as the schema's procedures are listed.
	Procedures []Outcomes
	// Causes splits the aborts.
	Causes map[string]int64
	// Counters holds the protocol's own counts.
	Counters map[string]int64
	// Recons counts trial runs, Stale the attempts that went beyond their
	// declaration, and Alone the transactions that then ran by themselves.
	Recons, Stale, Alone int64
	// Misses counts the accesses of committed transactions that found no row.
	Misses int64
	// Mallocs counts the whole process's heap allocations.
	Mallocs uint64
	// Grown is the bytes of rows that were added.
	Grown int64
	// Plan is set for a batch protocol.
	Plan *PlanStats
	// Time splits Elapsed by what the workers were doing, unless the window was
	// too short to sample.
	Time Timings
	// HotKeys are the rows that caused the most aborts.
	HotKeys []HotKey
	OpenLoop
	// Epochs is zero unless the run is durable.
	Epochs EpochStats
}

// Outcomes counts how transactions ended, and how long they took.
type Outcomes struct {
	Commits, Rollbacks int64
	// Aborts counts the attempts that were retried.
	Aborts int64
	// Latency is in nanoseconds, and has one sample per commit or rollback.
	Latency *hdr.Histogram
	// Overflow counts the samples above LatencyCeiling, which Latency holds at
	// the ceiling. Max is the longest, exactly.
	Overflow, Max int64
}

// LatencyCeiling is the longest latency that a histogram tells apart.
const LatencyCeiling = 10 * time.Minute

const histogramBytes = 256 << 10

func (e *Engine) newHistogram() *hdr.Histogram {
	digits := 3
	if e.hook != nil && !e.priced {
		digits = 1 // the times mean nothing, and a test makes thousands of engines
	}
	return hdr.New(1, int64(LatencyCeiling), digits)
}

func (o *Outcomes) record(latency int64) {
	if latency > o.Max {
		o.Max = latency
	}
	if latency > int64(LatencyCeiling) {
		latency = int64(LatencyCeiling)
		o.Overflow++
	}
	if err := o.Latency.RecordValue(max(latency, 0)); err != nil {
		panic(err) // it is in range
	}
}

func (o *Outcomes) add(other *Outcomes, withLatency bool) {
	o.Commits += other.Commits
	o.Rollbacks += other.Rollbacks
	o.Aborts += other.Aborts
	o.Overflow += other.Overflow
	o.Max = max(o.Max, other.Max)
	if withLatency && other.Latency.TotalCount() > 0 && o.Latency.Merge(other.Latency) != 0 {
		panic("merging histograms of one range dropped samples")
	}
}

// PlanStats sums up a window's batches.
type PlanStats struct {
	Batches, Txns int64
	// Residual counts the transactions that were planned to run under a protocol.
	Residual int64
	// Clusters counts the queues of bare phases, and Clustered the batches that
	// had any. Smallest, Median and Largest sum a size over those batches.
	Clusters, Clustered       int64
	Smallest, Median, Largest int64
	Fallbacks                 map[string]int64
	Phases, Stages            Timings
}

func (s *PlanStats) addBatch(txns int, sizes []int, fallback string) {
	s.Batches++
	s.Txns += int64(txns)
	if n := len(sizes); n > 0 {
		slices.Sort(sizes)
		s.Clustered++
		s.Clusters += int64(n)
		s.Smallest += int64(sizes[0])
		s.Median += int64(sizes[n/2])
		s.Largest += int64(sizes[n-1])
	}
	if fallback != "" {
		if s.Fallbacks == nil {
			s.Fallbacks = map[string]int64{}
		}
		s.Fallbacks[fallback]++
	}
}

// Timings are named totals, in order of first appearance.
type Timings []Timing

// A Timing is the time that the leader spent in a phase or a stage.
type Timing struct {
	Name string
	Time time.Duration
}

func (t *Timings) add(name string, nanoseconds int64) {
	i := slices.IndexFunc(*t, func(t Timing) bool { return t.Name == name })
	if i < 0 {
		i, *t = len(*t), append(*t, Timing{Name: name})
	}
	(*t)[i].Time += time.Duration(nanoseconds)
}

// counts is one worker's share of the statistics.
type counts struct {
	procedures    []Outcomes
	causes        []causeCount
	culprits      map[core.Key]int64
	counters      map[string]*int64
	recons, alone int64
	misses        int64
	tallies       []int64 // since the last quiet point
}

type causeCount struct {
	cause core.Abort
	n     int64
}

func (w *worker) initCounts() {
	e := w.e
	w.procedures = make([]Outcomes, len(e.schema.Procedures))
	for i := range w.procedures {
		if e.hook != nil && w.id > 0 {
			// Scheduled workers take turns, and there may be a thousand.
			w.procedures[i].Latency = e.workers[0].procedures[i].Latency
		} else {
			w.procedures[i].Latency = e.newHistogram()
		}
	}
	w.tallies, w.deltas = make([]int64, e.schema.Tallies), make([]int64, e.schema.Tallies)
	w.counters, w.culprits = map[string]*int64{}, map[core.Key]int64{}
	for _, name := range e.counters {
		w.counters[name] = &new([2]int64)[0] // too large for the allocator to pack with others
	}
}

func (w *worker) Counter(name string) *int64 {
	counter := w.counters[name]
	if counter == nil {
		panic("counter " + name + " is not in Definition.Counters")
	}
	return counter
}

func (c *counts) reset() {
	for i := range c.procedures {
		latency := c.procedures[i].Latency
		if latency.TotalCount() > 0 {
			latency.Reset()
		}
		c.procedures[i] = Outcomes{Latency: latency}
	}
	for _, counter := range c.counters {
		*counter = 0
	}
	clear(c.culprits)
	c.causes, c.recons, c.alone, c.misses = c.causes[:0], 0, 0, 0
}

func (c *counts) countAbort(cause core.Abort) {
	for i := range c.causes {
		if c.causes[i].cause == cause {
			c.causes[i].n++
			return
		}
	}
	c.causes = append(c.causes, causeCount{cause, 1})
}

func (e *Engine) collect(l *leader) *Stats {
	s := &Stats{
		Began: l.began, Exhausted: l.exhausted, Elapsed: time.Duration(l.elapsed), Mallocs: l.mallocs, Grown: e.rowBytes() - l.rowBytes,
		Procedures: make([]Outcomes, len(e.schema.Procedures)),
		Causes:     map[string]int64{}, Counters: map[string]int64{},
	}
	s.Latency, s.Epochs = e.newHistogram(), e.epochs.stats
	for i := range s.Procedures {
		sum := &s.Procedures[i]
		sum.Latency = e.newHistogram()
		for _, w := range e.workers {
			sum.add(&w.procedures[i], e.hook == nil || w.id == 0)
		}
		s.add(sum, true)
	}
	for _, w := range e.workers {
		for _, c := range w.causes {
			s.Causes[string(c.cause)] += c.n
		}
		for name, counter := range w.counters {
			s.Counters[name] += *counter
		}
		s.Recons += w.recons
		s.Alone += w.alone
		s.Misses += w.misses
	}
	s.Time, s.HotKeys, s.OpenLoop = e.breakdown(l, &s.Outcomes), e.hotKeys(), l.openLoop
	s.Stale = s.Causes[string(errStale)]
	if e.instance.Planner != nil {
		s.Plan = new(e.planning.stats)
	}
	return s
}
