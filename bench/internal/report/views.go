package report

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/chart"
	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// A view is one of the charts that every report has.
type view struct {
	chart.Chart
	kind string
	// rank is how late it comes in the queue when there are too many.
	rank int
}

// A panel is the cells that differ only along the x axis, if there is one.
type panel struct {
	*chart.Palette
	x     string
	names []string // the values of an x that is no scale
	where string   // the other swept settings
	cells []*result.Cell
}

func (p *panel) position(cell *result.Cell, e *result.Entry) (float64, bool) {
	value := cmp.Or(cell.Settings[p.x], e.Options[p.x])
	if p.names != nil {
		i := slices.Index(p.names, value)
		return float64(i), i >= 0
	}
	return result.Number(value)
}

// chooseX takes the wanted setting if it was swept, and otherwise the best.
func chooseX(c *result.Comparison, results []*result.Result, wanted string) (x string, names []string) {
	for _, cell := range c.Cells {
		for _, e := range cell.Entries {
			if value := cmp.Or(cell.Settings[wanted], e.Options[wanted]); value != "" || wanted == "label" {
				ordered.Add(&names, value)
			}
		}
	}
	switch {
	case len(names) < 2:
		return c.BestAxis(nil), nil
	case result.IsScale(wanted, names):
		return wanted, nil
	}
	result.SortValues(wanted, names, results)
	return wanted, names
}

// follows reports whether each value of x has one value of another setting.
func follows(c *result.Comparison, name, x string) bool {
	values := map[string]string{}
	return !slices.ContainsFunc(c.Cells, func(cell *result.Cell) bool {
		before, seen := values[cell.Settings[x]]
		values[cell.Settings[x]] = cell.Settings[name]
		return seen && before != cell.Settings[name]
	})
}

func views(c *result.Comparison, results []*result.Result, palette *chart.Palette, wantedX string) (all []view) {
	x, names := chooseX(c, results, wantedX)
	// The default warm-up follows the run's length. A label stands for all that its runs have to themselves.
	others := slices.DeleteFunc(slices.Clone(c.Swept), func(name string) bool {
		return name == x || name == "warmup" && (x == "txns" || x == "duration") || (x == "label" || x == "workload") && follows(c, name, x)
	})
	where := func(cell *result.Cell) string { return cell.Settings.Format(others) }
	panels := ordered.GroupBy(c.Cells, where)
	for i, cells := range panels[:min(len(panels), maxFigures)] {
		p := &panel{Palette: palette, x: x, names: names, where: where(cells[0]), cells: cells}
		for j, v := range p.views() {
			if v.rank = i * min(1+j, 4); len(v.Curves)+len(v.Columns)+len(v.Bars) > 0 {
				if mark := result.SimulatedMark(p.cells); mark != "" {
					v.Title = mark + ": " + v.Title
				}
				if slices.ContainsFunc(p.cells, (*result.Cell).Incomplete) {
					v.Title = "INCOMPLETE: " + v.Title
				}
				all = append(all, v)
			}
		}
	}
	return all
}

func (p *panel) title(what string, cell *result.Cell) string {
	where := p.where
	if cell != nil {
		where = strings.TrimSpace(where + " " + cell.Settings.Format([]string{p.x}))
	}
	return strings.TrimSuffix(what+", "+where, ", ")
}

func (p *panel) views() []view {
	speed, aborts, p99 := chart.Axis{Label: "throughput (txn/s)"}, chart.Axis{Label: "aborts per commit"}, chart.Axis{Label: "p99 latency (µs)", Log: true}
	tail := latency(func(l result.Latency) int64 { return l.P99 })
	last := p.cells[len(p.cells)-1]
	all := []view{
		{kind: "throughput", Chart: p.against("Throughput", speed, (*result.Entry).Throughput)},
		{kind: "aborts", Chart: p.against("Aborts per commit", aborts, func(e *result.Entry) result.Summary {
			return e.Summarize(func(r *result.Result) float64 { return r.AbortRate() })
		})},
		{kind: "percentiles", Chart: p.percentiles(last)},
	}
	if p.x != "" {
		all = append(all, view{kind: "latency", Chart: p.against("Tail latency", p99, tail)})
	}
	return append(all,
		view{kind: "latency-throughput", Chart: chart.Chart{Title: p.title("Latency against throughput", nil), X: speed, Y: p99,
			Curves: p.curves(func(_ float64, e *result.Entry) chart.Point { return chart.Point{X: e.Throughput().Median, Y: tail(e)} })}},
		view{kind: "timeline", Chart: p.timeline(last)},
		view{kind: "time", Chart: p.breakdown(last)},
		view{kind: "phases", Chart: p.plans("Phases of a batch", func(plan *result.Plan) []result.Span { return plan.Phases })},
		view{kind: "stages", Chart: p.plans("Stages of the analysis", func(plan *result.Plan) []result.Span { return plan.Stages })})
}

// latency is in microseconds, and never zero, which a log scale lacks.
func latency(pick func(result.Latency) int64) func(*result.Entry) result.Summary {
	return func(e *result.Entry) result.Summary {
		return e.Summarize(func(r *result.Result) float64 { return float64(max(pick(r.Latency), 1)) / 1000 })
	}
}

// name is the entry's name without the option that is on the x axis.
func (p *panel) name(e *result.Entry, keepX bool) string {
	plain := result.Entry{Protocol: e.Protocol, Options: maps.Clone(e.Options)}
	if !keepX {
		delete(plain.Options, p.x)
	}
	return plain.Name() + e.Any().WeakMark()
}

func measured(cell *result.Cell) []*result.Entry {
	return slices.DeleteFunc(slices.Clone(cell.Entries), func(e *result.Entry) bool { return len(e.Runs) == 0 })
}

func (p *panel) xs() (xs []float64) {
	for _, cell := range p.cells {
		for _, e := range cell.Entries {
			if x, ok := p.position(cell, e); ok {
				xs = append(xs, x)
			}
		}
	}
	slices.Sort(xs)
	return slices.Compact(xs)
}

// maxRows bounds a figure's curves or bars.
const maxRows = 40

// curves has one curve for each protocol, in order of x. One that lacks the option
// on the x axis is level.
func (p *panel) curves(at func(x float64, e *result.Entry) chart.Point) (curves []chart.Curve) {
	var names []string
	var order [][]float64
	for _, cell := range p.cells {
		for _, e := range measured(cell) {
			name := p.name(e, false)
			i := ordered.Add(&names, name)
			if i == len(curves) {
				curves, order = append(curves, chart.Curve{Name: name, Look: p.Of(e.Protocol, name)}), append(order, nil)
			}
			x, ok := p.position(cell, e)
			xs := []float64{x}
			if !ok && p.x != "" {
				xs = p.xs()
			}
			for _, x := range xs {
				j, _ := slices.BinarySearch(order[i], x)
				order[i], curves[i].Points = slices.Insert(order[i], j, x), slices.Insert(curves[i].Points, j, at(x, e))
			}
		}
	}
	return curves[:min(len(curves), maxRows)]
}

// against plots a measure against what was swept, or as bars if nothing was.
func (p *panel) against(what string, y chart.Axis, of func(*result.Entry) result.Summary) chart.Chart {
	ch := chart.Chart{Title: p.title(what, nil)}
	if xs := p.xs(); len(xs) > 0 {
		ch.X, ch.Y = chart.NumberAxis(measure.Setting(p.x).Label(), xs), y
		ch.Curves = p.curves(func(x float64, e *result.Entry) chart.Point { return chart.Point{X: x, Y: of(e)} })
		if p.names != nil {
			ch.X, ch.Columns, ch.Curves = chart.NameAxis(p.x, p.names), ch.Curves, nil
		}
		return ch
	}
	ch.X = chart.Axis{Label: y.Label} // a bar starts at zero, which a log scale lacks
	for _, e := range measured(p.cells[0]) {
		ch.Bars = append(ch.Bars, chart.Bar{Name: p.name(e, true), Look: p.Of(e.Protocol, p.name(e, true)), Value: of(e)})
	}
	return ch
}

func (p *panel) percentiles(cell *result.Cell) chart.Chart {
	ch := chart.Chart{Title: p.title("Latency percentiles", cell), Y: chart.Axis{Label: "latency (µs)", Log: true}}
	ch.X = chart.NameAxis("percentile", []string{"50", "90", "99", "99.9", "max"})
	entries := measured(cell)
	for _, e := range entries[:min(len(entries), maxRows)] {
		cv := chart.Curve{Name: p.name(e, true), Look: p.Of(e.Protocol, p.name(e, true))}
		for i := range len(ch.X.Ticks) - 1 {
			cv.Points = append(cv.Points, chart.Point{X: float64(i), Y: latency(func(l result.Latency) int64 { return [...]int64{l.P50, l.P90, l.P99, l.P999}[i] })(e)})
		}
		longest := float64(max(e.MaxLatency(result.Overall), 1)) / 1000
		cv.Points = append(cv.Points, chart.Point{X: float64(len(cv.Points)), Y: result.Summary{Median: longest, Low: longest, High: longest}})
		ch.Curves = append(ch.Curves, cv)
	}
	return ch
}

// timeline shows each protocol's first run. An average of runs would smooth its stalls away.
func (p *panel) timeline(cell *result.Cell) chart.Chart {
	ch := chart.Chart{Title: p.title("Throughput over time", cell), X: chart.Axis{Label: "time (ms)"}, Y: chart.Axis{Label: "throughput (txn/s)"}}
	for _, e := range measured(cell) {
		line := e.Runs[0].Timeline
		if line == nil || len(ch.Curves) == maxRows {
			continue
		}
		cv := chart.Curve{Name: p.name(e, true), Look: p.Of(e.Protocol, p.name(e, true))}
		for i, speed := range line.TxnPerSec {
			cv.Points = append(cv.Points, chart.Point{X: (float64(i) + 0.5) * line.StepSeconds * 1000, Y: result.Summary{Median: speed, Low: speed, High: speed}})
		}
		ch.Curves = append(ch.Curves, cv)
	}
	return ch
}

// stack adds a stacked bar. Parts that are new go after the known ones.
func stack(ch *chart.Chart, name string, parts []string, sizes []float64, scale float64) {
	if len(parts) == 0 || len(ch.Bars) == maxRows {
		return
	}
	for _, part := range parts {
		ordered.Add(&ch.Parts, part)
	}
	ch.Bars = append(ch.Bars, chart.Bar{Name: name})
	for i := range ch.Bars {
		ch.Bars[i].Stack = append(ch.Bars[i].Stack, make([]float64, len(ch.Parts)-len(ch.Bars[i].Stack))...)
	}
	for i, part := range parts {
		ch.Bars[len(ch.Bars)-1].Stack[slices.Index(ch.Parts, part)] = sizes[i] * scale
	}
}

func (p *panel) breakdown(cell *result.Cell) chart.Chart {
	ch := chart.Chart{Title: p.title("Where the time goes", cell), X: chart.Axis{Label: "share of the workers' time (%)"}, Shares: true}
	for _, e := range measured(cell) {
		names, shares := texttable.TimeShares(e)
		stack(&ch, p.name(e, true), names, shares, 100)
	}
	return ch
}

func (p *panel) plans(what string, spans func(*result.Plan) []result.Span) chart.Chart {
	ch := chart.Chart{Title: p.title(what, nil), X: chart.Axis{Label: "wall time per transaction (ns)"}, Shares: true}
	for row := 0; row < maxRows; row++ {
		for _, cell := range p.cells {
			if entries := measured(cell); row < len(entries) {
				names, perTxn := entries[row].Shares(func(r *result.Result) []result.Span {
					if r.Plan == nil {
						return nil
					}
					return spans(r.Plan)
				}, func(r *result.Result) float64 { return float64(r.Ended()) })
				stack(&ch, strings.TrimSpace(entries[row].Name()+" "+cell.Settings.Format([]string{p.x})), names, perTxn, 1e9)
			}
		}
	}
	return ch
}
