// Package measure names the figures that a run records, for the axes of figures and the columns of tables.
package measure

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/spell"
)

// A Measure is a number that runs have, or a whole that has such Parts.
type Measure struct {
	Name string
	// What says what is measured. Unit may be empty.
	What, Unit string
	// Of reports false for a run that has no such number.
	Of    func(*result.Result) (float64, bool)
	Parts []Measure
	// Better is 1 if more is better, -1 if less is, and 0 if that depends.
	Better int
	// Part is its short name among the parts of a whole.
	Part string
}

// Label is for an axis or a column.
func (m Measure) Label() string {
	if m.Unit == "" {
		return m.What
	}
	return m.What + " (" + m.Unit + ")"
}

// Summarize sums the measure up over an entry's good runs. It reports false unless all of them have it.
func (m Measure) Summarize(e *result.Entry) (result.Summary, bool) {
	ok := len(e.Runs) > 0
	s := e.Summarize(func(r *result.Result) float64 {
		value, has := m.Of(r)
		ok = ok && has
		return value
	})
	return s, ok
}

// Throughput is the name of the usual measure.
const Throughput = "throughput"

// ofOutcomes lists the measures of all transactions, or of one type.
func ofOutcomes(prefix, kind string, of func(*result.Result) *result.Outcomes) []Measure {
	measure := func(name, what, unit string, better int, value func(*result.Result, *result.Outcomes) (float64, bool)) Measure {
		return Measure{Name: prefix + name, What: kind + what, Unit: unit, Better: better, Of: func(r *result.Result) (float64, bool) {
			if o := of(r); o != nil {
				return value(r, o)
			}
			return 0, false
		}}
	}
	// A percentile needs at least one transaction above it.
	latency := func(name string, least int64, pick func(result.Latency) int64) Measure {
		return measure(name, name+" latency", "µs", -1, func(_ *result.Result, o *result.Outcomes) (float64, bool) {
			return float64(pick(o.Latency)) / 1000, o.Commits+o.Rollbacks >= least
		})
	}
	return []Measure{
		measure(Throughput, Throughput, "txn/s", 1, func(r *result.Result, o *result.Outcomes) (float64, bool) {
			return float64(o.Commits) / r.Seconds, r.Seconds > 0
		}),
		measure("aborts-per-commit", "aborts per commit", "", -1, func(_ *result.Result, o *result.Outcomes) (float64, bool) { return o.AbortRate(), o.Commits > 0 }),
		measure("abort-share", "attempts that abort", "%", -1, func(_ *result.Result, o *result.Outcomes) (float64, bool) {
			attempts := o.Aborts + o.Commits + o.Rollbacks
			return 100 * float64(o.Aborts) / float64(attempts), attempts > 0
		}),
		latency("p50", 1, func(l result.Latency) int64 { return l.P50 }),
		latency("p90", 10, func(l result.Latency) int64 { return l.P90 }),
		latency("p99", 100, func(l result.Latency) int64 { return l.P99 }),
		latency("p99.9", 1000, func(l result.Latency) int64 { return l.P999 }),
		latency("max", 1, func(l result.Latency) int64 { return l.Max }),
	}
}

// A family is the measures that runs record under names of their own, such as the causes of aborts.
type family struct {
	name, what, unit string
	// part makes the What of one member.
	part string
	// amounts returns nil for a run that has no such family. Where it has, a missing member is zero.
	amounts func(*result.Result) []result.Span
	per     func(*result.Result) float64
	// apart says that the members add up to nothing, so that a missing one is not zero either.
	apart bool
}

func commits(r *result.Result) float64 { return float64(r.Commits) }

func counts(all map[string]int64) []result.Span {
	spans := []result.Span{}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		spans = append(spans, result.Span{Name: name, Seconds: float64(all[name])})
	}
	return spans
}

func ofPlan(name, what string, spans func(*result.Plan) []result.Span) family {
	return family{name: name, what: what, unit: "ns per transaction", part: "%s", per: func(r *result.Result) float64 { return float64(r.Ended()) / 1e9 },
		amounts: func(r *result.Result) []result.Span {
			if r.Plan == nil {
				return nil
			}
			return spans(r.Plan)
		}}
}

var families = []family{
	{name: "time", what: "the workers' time", unit: "%", part: "time in %s",
		amounts: func(r *result.Result) []result.Span { return r.Time }, per: func(r *result.Result) float64 { return r.Seconds / 100 }},
	{name: "aborts", what: "aborts per commit, by cause", part: "aborts per commit: %s",
		amounts: func(r *result.Result) []result.Span { return counts(r.AbortCauses) }, per: commits},
	ofPlan("phases", "phases of a batch", func(p *result.Plan) []result.Span { return p.Phases }),
	ofPlan("stages", "stages of the analysis", func(p *result.Plan) []result.Span { return p.Stages }),
	{name: "counter", part: "%s per commit", apart: true, amounts: func(r *result.Result) []result.Span { return counts(r.Counters) }, per: commits},
}

func hyphenated(name string) string { return strings.Join(strings.Fields(strings.ToLower(name)), "-") }

func (f family) measures(results []*result.Result) []Measure {
	var names []string
	for _, r := range results {
		for _, span := range f.amounts(r) {
			ordered.Add(&names, span.Name)
		}
	}
	var parts []Measure
	for _, name := range names {
		parts = append(parts, Measure{Name: f.name + "." + hyphenated(name), Part: name, What: fmt.Sprintf(f.part, name), Unit: f.unit, Of: func(r *result.Result) (float64, bool) {
			amounts := f.amounts(r)
			if i := slices.IndexFunc(amounts, func(s result.Span) bool { return s.Name == name }); i >= 0 {
				return amounts[i].Seconds / f.per(r), f.per(r) > 0
			}
			return 0, amounts != nil && !f.apart
		}})
	}
	if f.apart || parts == nil {
		return parts
	}
	return append([]Measure{{Name: f.name, What: f.what, Unit: f.unit, Parts: parts}}, parts...)
}

// All lists the measures that some results have.
func All(results []*result.Result) []Measure {
	all := ofOutcomes("", "", result.Overall)
	for _, f := range families {
		all = append(all, f.measures(results)...)
	}
	var kinds []string
	for _, r := range results {
		for _, t := range r.Transactions {
			if len(r.Transactions) > 1 {
				ordered.Add(&kinds, t.Name)
			}
		}
	}
	for _, kind := range kinds {
		all = append(all, ofOutcomes(hyphenated(kind)+".", kind+" ", func(r *result.Result) *result.Outcomes {
			if i := slices.IndexFunc(r.Transactions, func(t result.Transaction) bool { return t.Name == kind }); i >= 0 {
				return &r.Transactions[i].Outcomes
			}
			return nil
		})...)
	}
	return all
}

// Find returns one of All, or else a numeric column of the CSV.
func Find(name string, results []*result.Result) (Measure, error) {
	var names []string
	for _, m := range All(results) {
		if names = append(names, m.Name); strings.EqualFold(m.Name, name) {
			return m, nil
		}
	}
	column := Measure{Name: name, What: strings.ReplaceAll(name, "_", " "), Of: func(r *result.Result) (float64, bool) {
		for _, field := range Flatten(r).Fields {
			if columnOf(field.Name) == name {
				value, err := strconv.ParseFloat(field.Value, 64)
				return value, err == nil && result.Value(field.Value).IsNumber()
			}
		}
		return 0, false
	}}
	if slices.ContainsFunc(results, func(r *result.Result) bool { _, ok := column.Of(r); return ok }) {
		return column, nil
	}
	return Measure{}, fmt.Errorf("%w; or a measured column of results.csv", spell.Unknown("measure", name, names))
}
