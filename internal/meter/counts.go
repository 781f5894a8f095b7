package meter

import (
	"github.com/contend-db/contend/core"
)

// Counts is one worker's share of a window's statistics.
type Counts struct {
	// Procedures has the outcomes of each class of transaction.
	Procedures []Outcomes
	// Recons, Alone, Misses and Starved are as in Totals.
	Recons, Alone, Misses, Starved int64
	timeline                       Timeline

	causes   []causeCount
	blamed   map[core.Key]int64
	counters map[string]*int64
	// sharesLatency says that the histograms belong to another worker's Counts.
	sharesLatency bool
}

type causeCount struct {
	cause core.Abort
	n     int64
}

// NewCounts returns the counts of one worker. counters names the protocol's own. first
// is the first worker's counts, or nil for that worker.
func NewCounts(clock *Clock, procedures int, counters []string, first *Counts) Counts {
	c := Counts{Procedures: make([]Outcomes, procedures), blamed: map[core.Key]int64{}, counters: map[string]*int64{}}
	// Under a scheduler the workers take turns, and there may be a thousand of them.
	c.sharesLatency = clock.virtual != nil && first != nil
	for i := range c.Procedures {
		if c.sharesLatency {
			c.Procedures[i].Latency = first.Procedures[i].Latency
		} else {
			c.Procedures[i].Latency = newHistogram(clock)
		}
	}
	for _, name := range counters {
		c.counters[name] = &new([2]int64)[0] // too large for the allocator to pack with others
	}
	return c
}

// Counter returns one of the protocol's own counters.
func (c *Counts) Counter(name string) *int64 {
	counter := c.counters[name]
	if counter == nil {
		panic("counter " + name + " is not in Definition.Counters")
	}
	return counter
}

// Reset starts a window.
func (c *Counts) Reset() {
	for i := range c.Procedures {
		latency := c.Procedures[i].Latency
		if latency.TotalCount() > 0 {
			latency.Reset()
		}
		c.Procedures[i] = Outcomes{Latency: latency}
	}
	for _, counter := range c.counters {
		*counter = 0
	}
	clear(c.blamed)
	c.causes = c.causes[:0]
	c.Recons, c.Alone, c.Misses, c.Starved = 0, 0, 0, 0
	c.timeline = Timeline{}
}

// MarkTime puts the commits since its last call at a time of the window.
func (c *Counts) MarkTime(at int64) {
	var commits int64
	for i := range c.Procedures {
		commits += c.Procedures[i].Commits
	}
	c.timeline.Advance(at, commits)
}

// CountAbort counts an attempt of a procedure that has aborted.
func (c *Counts) CountAbort(procedure int, cause core.Abort) {
	c.Procedures[procedure].Aborts++
	for i := range c.causes {
		if c.causes[i].cause == cause {
			c.causes[i].n++
			return
		}
	}
	c.causes = append(c.causes, causeCount{cause, 1})
}

// maxBlamed bounds the rows that one worker keeps a count for. When it is reached, every
// count drops by one. A count is then too low by at most one abort in maxBlamed (Misra
// and Gries, 1982).
const maxBlamed = 1024

// Blame counts an abort against the row that caused it.
func (c *Counts) Blame(key core.Key) {
	c.blamed[key]++
	if len(c.blamed) < maxBlamed {
		return
	}
	for key, n := range c.blamed {
		if n == 1 {
			delete(c.blamed, key)
		} else {
			c.blamed[key] = n - 1
		}
	}
}
