package report

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/plot"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// A figure is a chart with its place in the report.
type figure struct {
	chart
	kind string
	// rank is how late it comes in the queue when there are too many.
	rank int
}

// A panel is the cells that differ only along the x axis, if there is one.
type panel struct {
	*styles
	x     string
	where string // the other swept settings
	cells []*result.Cell
}

// styles gives each protocol, and each of its variants, one look for the report.
type styles struct {
	protocols []string
	variants  map[string][]string
}

func (s *styles) of(protocol, name string) look {
	variants := s.variants[protocol]
	l := look{ordered.Add(&s.protocols, protocol), ordered.Add(&variants, name)}
	s.variants[protocol] = variants
	return l
}

func valueOf(cell *result.Cell, e *result.Entry, name string) (float64, bool) {
	return result.Number(cmp.Or(cell.Settings[name], e.Options[name]))
}

// pickX chooses the numeric setting with the most values, or the wanted one. A
// protocol's option comes last, and the offered load first.
func pickX(c *result.Comparison, wanted string) (x string) {
	values := map[string]map[float64]bool{}
	for _, cell := range c.Cells {
		for _, e := range cell.Entries {
			for _, name := range slices.Concat(c.Swept, e.Options.Names()) {
				if n, ok := valueOf(cell, e, name); ok {
					if values[name] == nil {
						values[name] = map[float64]bool{}
					}
					values[name][n] = true
				}
			}
		}
	}
	best := 0
	for _, name := range slices.Sorted(maps.Keys(values)) {
		score := len(values[name]) + map[string]int{"rate": 1 << 30, "warmup": -1 << 20}[name]
		if !strings.Contains(name, ".") {
			score += 1 << 20
		}
		if len(values[name]) > 1 && name == wanted {
			return name
		} else if len(values[name]) > 1 && score > best {
			x, best = name, score
		}
	}
	return x
}

func figures(c *result.Comparison, s *styles, wantedX string) (all []figure) {
	x := pickX(c, wantedX)
	// The default warm-up follows the run's length.
	others := slices.DeleteFunc(slices.Clone(c.Swept), func(name string) bool {
		return name == x || name == "warmup" && (x == "txns" || x == "duration")
	})
	where := func(cell *result.Cell) string { return cell.Settings.Format(others) }
	panels := ordered.GroupBy(c.Cells, where)
	for i, cells := range panels[:min(len(panels), maxFigures)] {
		p := &panel{styles: s, x: x, where: where(cells[0]), cells: cells}
		for j, f := range p.figures() {
			if f.rank = i * min(1+j, 4); len(f.curves)+len(f.bars) > 0 {
				if mark := result.SimulatedMark(p.cells); mark != "" {
					f.title = mark + ": " + f.title
				}
				if slices.ContainsFunc(p.cells, (*result.Cell).Incomplete) {
					f.title = "INCOMPLETE: " + f.title
				}
				all = append(all, f)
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

func (p *panel) figures() []figure {
	speed, aborts, p99 := axis{label: "throughput (txn/s)"}, axis{label: "aborts per commit"}, axis{label: "p99 latency (µs)", log: true}
	tail := latency(func(l result.Latency) int64 { return l.P99 })
	last := p.cells[len(p.cells)-1]
	all := []figure{
		{kind: "throughput", chart: p.against("Throughput", speed, (*result.Entry).Throughput)},
		{kind: "aborts", chart: p.against("Abort rate", aborts, func(e *result.Entry) result.Summary {
			return e.Summarize(func(r *result.Result) float64 { return r.AbortRate() })
		})},
		{kind: "percentiles", chart: p.percentiles(last)},
	}
	if p.x != "" {
		all = append(all, figure{kind: "latency", chart: p.against("Tail latency", p99, tail)})
	}
	return append(all,
		figure{kind: "latency-throughput", chart: chart{title: p.title("Latency against throughput", nil), x: speed, y: p99,
			curves: p.curves(func(_ float64, e *result.Entry) point { return point{e.Throughput().Median, tail(e)} })}},
		figure{kind: "timeline", chart: p.timeline(last)},
		figure{kind: "time", chart: p.breakdown(last)},
		figure{kind: "phases", chart: p.plans("Phases of a batch", func(plan *result.Plan) []result.Span { return plan.Phases })},
		figure{kind: "stages", chart: p.plans("Stages of the analysis", func(plan *result.Plan) []result.Span { return plan.Stages })})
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
	if e.Any().Unsafe {
		return plain.Name() + " (unsafe)"
	}
	if level := e.Any().Isolation; level != "" {
		return plain.Name() + " (" + level + ")"
	}
	return plain.Name()
}

func measured(cell *result.Cell) []*result.Entry {
	return slices.DeleteFunc(slices.Clone(cell.Entries), func(e *result.Entry) bool { return len(e.Runs) == 0 })
}

func (p *panel) xs() (xs []float64) {
	for _, cell := range p.cells {
		for _, e := range cell.Entries {
			if x, ok := valueOf(cell, e, p.x); ok {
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
func (p *panel) curves(at func(x float64, e *result.Entry) point) (curves []curve) {
	var names []string
	var order [][]float64
	for _, cell := range p.cells {
		for _, e := range measured(cell) {
			name := p.name(e, false)
			i := ordered.Add(&names, name)
			if i == len(curves) {
				curves, order = append(curves, curve{name: name, look: p.of(e.Protocol, name)}), append(order, nil)
			}
			x, ok := valueOf(cell, e, p.x)
			xs := []float64{x}
			if !ok && p.x != "" {
				xs = p.xs()
			}
			for _, x := range xs {
				j, _ := slices.BinarySearch(order[i], x)
				order[i], curves[i].points = slices.Insert(order[i], j, x), slices.Insert(curves[i].points, j, at(x, e))
			}
		}
	}
	return curves[:min(len(curves), maxRows)]
}

// against plots a measure against what was swept, or as bars if nothing was.
func (p *panel) against(what string, y axis, measure func(*result.Entry) result.Summary) chart {
	ch := chart{title: p.title(what, nil)}
	if xs := p.xs(); len(xs) > 0 {
		ch.x, ch.y = sweptAxis(p.x, xs), y
		ch.curves = p.curves(func(x float64, e *result.Entry) point { return point{x, measure(e)} })
		return ch
	}
	ch.x = axis{label: y.label} // a bar starts at zero, which a log scale lacks
	for _, e := range measured(p.cells[0]) {
		ch.bars = append(ch.bars, bar{name: p.name(e, true), look: p.of(e.Protocol, p.name(e, true)), value: measure(e)})
	}
	return ch
}

func (p *panel) percentiles(cell *result.Cell) chart {
	ch := chart{title: p.title("Latency percentiles", cell), x: axis{label: "percentile"}, y: axis{label: "latency (µs)", log: true}}
	for i, name := range []string{"50", "90", "99", "99.9", "max"} {
		ch.x.ticks = append(ch.x.ticks, plot.Tick{Value: float64(i), Label: name})
	}
	entries := measured(cell)
	for _, e := range entries[:min(len(entries), maxRows)] {
		cv := curve{name: p.name(e, true), look: p.of(e.Protocol, p.name(e, true))}
		for i := range len(ch.x.ticks) - 1 {
			cv.points = append(cv.points, point{float64(i), latency(func(l result.Latency) int64 { return [...]int64{l.P50, l.P90, l.P99, l.P999}[i] })(e)})
		}
		longest := float64(max(e.MaxLatency(result.Overall), 1)) / 1000
		cv.points = append(cv.points, point{float64(len(cv.points)), result.Summary{Median: longest, Low: longest, High: longest}})
		ch.curves = append(ch.curves, cv)
	}
	return ch
}

// timeline shows each protocol's first run. An average of runs would smooth its stalls away.
func (p *panel) timeline(cell *result.Cell) chart {
	ch := chart{title: p.title("Throughput over time", cell), x: axis{label: "time (ms)"}, y: axis{label: "throughput (txn/s)"}}
	for _, e := range measured(cell) {
		line := e.Runs[0].Timeline
		if line == nil || len(ch.curves) == maxRows {
			continue
		}
		cv := curve{name: p.name(e, true), look: p.of(e.Protocol, p.name(e, true))}
		for i, speed := range line.TxnPerSec {
			cv.points = append(cv.points, point{(float64(i) + 0.5) * line.StepSeconds * 1000, result.Summary{Median: speed, Low: speed, High: speed}})
		}
		ch.curves = append(ch.curves, cv)
	}
	return ch
}

// stack adds a stacked bar. Parts that are new go after the known ones.
func (ch *chart) stack(name string, parts []string, sizes []float64, scale float64) {
	if len(parts) == 0 || len(ch.bars) == maxRows {
		return
	}
	for _, part := range parts {
		ordered.Add(&ch.parts, part)
	}
	ch.bars = append(ch.bars, bar{name: name})
	for i := range ch.bars {
		ch.bars[i].stack = append(ch.bars[i].stack, make([]float64, len(ch.parts)-len(ch.bars[i].stack))...)
	}
	for i, part := range parts {
		ch.bars[len(ch.bars)-1].stack[slices.Index(ch.parts, part)] = sizes[i] * scale
	}
}

func (p *panel) breakdown(cell *result.Cell) chart {
	ch := chart{title: p.title("Where the time goes", cell), x: axis{label: "share of the workers' time (%)"}}
	for _, e := range measured(cell) {
		names, shares := texttable.TimeShares(e)
		ch.stack(p.name(e, true), names, shares, 100)
	}
	return ch
}

func (p *panel) plans(what string, spans func(*result.Plan) []result.Span) chart {
	ch := chart{title: p.title(what, nil), x: axis{label: "wall time per transaction (ns)"}}
	for row := 0; row < maxRows; row++ {
		for _, cell := range p.cells {
			if entries := measured(cell); row < len(entries) {
				names, perTxn := entries[row].Shares(func(r *result.Result) []result.Span {
					if r.Plan == nil {
						return nil
					}
					return spans(r.Plan)
				}, func(r *result.Result) float64 { return float64(r.Ended()) })
				ch.stack(strings.TrimSpace(entries[row].Name()+" "+cell.Settings.Format([]string{p.x})), names, perTxn, 1e9)
			}
		}
	}
	return ch
}
