package explain

import (
	"cmp"
	"math"
	"slices"

	"github.com/contend-db/contend/bench/internal/result"
)

// Every worker is charged for all of a run's time. So a commit costs workers divided by throughput,
// and that cost splits as the time does. The differences between two protocols' parts then add up
// to the gap between them.

// A Gap is why one protocol is slower than the fastest of its cell. Its times are the cores' for each commit.
type Gap struct {
	Settings result.Settings `json:"settings,omitempty"`
	Slower   string          `json:"slower"`
	Faster   string          `json:"faster"`
	// Differences add up to the gap. The last is all the small ones.
	Differences []Difference `json:"differences"`
}

// A Difference is one cost under both protocols.
type Difference struct {
	Cause    string  `json:"cause"`
	Of       string  `json:"of,omitempty"`
	SlowerNs float64 `json:"slower_ns"`
	FasterNs float64 `json:"faster_ns"`
}

func (d Difference) size() float64 { return math.Abs(d.SlowerNs - d.FasterNs) }

const (
	mostDifferences = 5
	// smallDifference is a share of all the differences' sizes.
	smallDifference = 0.03
)

// A Document is what "contend explain --json" prints.
type Document struct {
	Runs []*result.Result `json:"runs"`
	Gaps []Gap            `json:"gaps"`
}

// NewDocument returns that of some results.
func NewDocument(results []*result.Result) Document {
	d, c := Document{results, []Gap{}}, result.Compare(results)
	for _, cell := range c.Cells {
		d.Gaps = append(d.Gaps, gapsOf(c, cell)...)
	}
	return d
}

// typical returns an entry's explained run of median throughput, or nil.
func typical(e *result.Entry) *result.Result {
	runs := slices.DeleteFunc(slices.Clone(e.Runs), func(r *result.Result) bool { return r.Explanation == nil })
	if len(runs) == 0 {
		return nil
	}
	slices.SortStableFunc(runs, func(a, b *result.Result) int { return cmp.Compare(a.TxnPerSec, b.TxnPerSec) })
	return runs[len(runs)/2]
}

// gapsOf sets each explained protocol of a cell against the fastest.
func gapsOf(c *result.Comparison, cell *result.Cell) (gaps []Gap) {
	entries := slices.DeleteFunc(slices.Clone(cell.Entries), func(e *result.Entry) bool {
		r := typical(e)
		return r == nil || r.Commits == 0 || len(r.Explanation.Costs) == 0
	})
	slices.SortStableFunc(entries, func(a, b *result.Entry) int { return cmp.Compare(typical(b).TxnPerSec, typical(a).TxnPerSec) })
	settings := result.Settings{}
	for _, name := range c.Swept {
		settings[name] = cell.Settings[name]
	}
	for i := 1; i < len(entries); i++ {
		gaps = append(gaps, Gap{settings, entries[i].Name(), entries[0].Name(), differences(typical(entries[i]), typical(entries[0]))})
	}
	return gaps
}

func differences(slower, faster *result.Result) []Difference {
	var all []Difference
	places := map[[2]string]int{}
	add := func(r *result.Result, field func(*Difference) *float64) {
		for _, cost := range r.Explanation.Costs {
			key := [2]string{cost.Cause, cost.Of}
			if _, met := places[key]; !met {
				places[key], all = len(all), append(all, Difference{Cause: cost.Cause, Of: cost.Of})
			}
			*field(&all[places[key]]) += 1e9 * cost.Seconds * float64(r.Workers) / float64(r.Commits)
		}
	}
	add(slower, func(d *Difference) *float64 { return &d.SlowerNs })
	add(faster, func(d *Difference) *float64 { return &d.FasterNs })
	slices.SortStableFunc(all, func(a, b Difference) int { return cmp.Compare(b.size(), a.size()) })

	var sizes float64
	for _, d := range all {
		sizes += d.size()
	}
	listed := 0
	for listed < min(len(all), mostDifferences) && all[listed].size() > smallDifference*sizes {
		listed++
	}
	rest := Difference{Cause: "all else"}
	for _, d := range all[listed:] {
		rest.SlowerNs, rest.FasterNs = rest.SlowerNs+d.SlowerNs, rest.FasterNs+d.FasterNs
	}
	return append(all[:listed], rest)
}
