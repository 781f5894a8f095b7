package meter

import (
	"cmp"
	"maps"
	"slices"
	"time"

	hdr "github.com/HdrHistogram/hdrhistogram-go"

	"github.com/contend-db/contend/core"
)

// Totals are the counts of all workers in one window.
type Totals struct {
	Outcomes
	// Procedures splits the outcomes as the stream's classes are listed.
	Procedures []Outcomes
	// Causes splits the aborts.
	Causes map[string]int64
	// Counters holds the protocol's own counts.
	Counters map[string]int64
	// Recons counts trial runs, and Alone the transactions that ran by themselves
	// because their declarations kept going stale.
	Recons, Alone int64
	// Misses counts the accesses of committed transactions that found no row.
	Misses int64
	// Starved counts the transactions that kept aborting until the end of a round stopped their rivals.
	Starved int64
	// HotKeys are the rows that caused the most aborts.
	HotKeys []HotKey
	// Blamed has the aborts of those rows and of others.
	Blamed   map[core.Key]int64
	Timeline Timeline
}

// A HotKey is a row and the aborts that it caused.
type HotKey struct {
	Key    core.Key
	Aborts int64
}

// Outcomes counts how transactions ended, and how long they took.
type Outcomes struct {
	Commits, Rollbacks int64
	// GivenUp counts the transactions that ran out of retries.
	GivenUp int64
	// Aborts counts the attempts that aborted.
	Aborts int64
	// Latency is in nanoseconds, and has one sample per commit or rollback.
	Latency *hdr.Histogram
	// Overflow counts the samples above LatencyCeiling, which Latency holds at
	// the ceiling. Max is the longest, exactly.
	Overflow, Max int64
}

// Ended counts the transactions that are over, in whichever way.
func (o *Outcomes) Ended() int64 { return o.Commits + o.Rollbacks + o.GivenUp }

// LatencyCeiling is the longest latency that a histogram tells apart.
const LatencyCeiling = 10 * time.Minute

// HistogramBytes is about the size of one histogram.
const HistogramBytes = 256 << 10

func newHistogram(clock *Clock) *hdr.Histogram {
	digits := 3
	if clock.countsSteps {
		digits = 1 // the times mean nothing, and a test makes thousands of engines
	}
	return hdr.New(1, int64(LatencyCeiling), digits)
}

// Record adds the latency of one transaction.
func (o *Outcomes) Record(latency int64) {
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
	o.GivenUp += other.GivenUp
	o.Aborts += other.Aborts
	o.Overflow += other.Overflow
	o.Max = max(o.Max, other.Max)
	if withLatency && other.Latency.TotalCount() > 0 && o.Latency.Merge(other.Latency) != 0 {
		panic("merging histograms of one range dropped samples")
	}
}

// Sum adds up the workers' counts.
func Sum(clock *Clock, workers []*Counts) Totals {
	t := Totals{Procedures: make([]Outcomes, len(workers[0].Procedures)), Causes: map[string]int64{}, Counters: map[string]int64{}}
	t.Latency = newHistogram(clock)
	for i := range t.Procedures {
		sum := &t.Procedures[i]
		sum.Latency = newHistogram(clock)
		for _, c := range workers {
			sum.add(&c.Procedures[i], !c.sharesLatency)
		}
		t.add(sum, true)
	}
	blamed := map[core.Key]int64{}
	for _, c := range workers {
		for _, count := range c.causes {
			t.Causes[string(count.cause)] += count.n
		}
		for name, counter := range c.counters {
			t.Counters[name] += *counter
		}
		for key, n := range c.blamed {
			blamed[key] += n
		}
		t.Timeline.add(c.timeline)
		t.Recons += c.Recons
		t.Alone += c.Alone
		t.Misses += c.Misses
		t.Starved += c.Starved
	}
	t.HotKeys, t.Blamed = hottest(blamed), blamed
	return t
}

// hottest returns the ten rows with the most aborts.
func hottest(aborts map[core.Key]int64) (hot []HotKey) {
	keys := slices.SortedFunc(maps.Keys(aborts), func(a, b core.Key) int {
		return cmp.Or(cmp.Compare(aborts[b], aborts[a]), cmp.Compare(a, b))
	})
	for _, key := range keys[:min(len(keys), 10)] {
		hot = append(hot, HotKey{key, aborts[key]})
	}
	return hot
}
