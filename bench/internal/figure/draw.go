package figure

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/chart"
	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
)

// The room for a figure in acmart's sigconf, in a PDF's points of 1/72 inch. VLDB has them too.
const columnWidth, pageWidth, pageHeight = 240.2, 504.4, 600

// sheet lays the grid out with a panel for each measure at each value of panels.
func (g *grid) sheet(palette *chart.Palette) (s chart.Sheet, err error) {
	s = chart.Sheet{Width: columnWidth, Height: 72 * g.number("height"), FontSize: g.number("font-size"), ShareY: g.Text("share-y") == "true"}
	if g.Text("columns") == "2" {
		s.Width = pageWidth
	}
	s.Width = cmp.Or(72*g.number("width"), s.Width)
	marks := g.marks()
	for _, c := range g.cautions() {
		if names := g.cautioned(c); names != nil {
			marks = append(marks, "in some runs "+strings.Join(names, ", ")+" "+c.words)
		}
	}
	if marks != nil {
		s.Note = "(" + strings.Join(marks, "; ") + ")"
	}
	panels, series := g.places(g.panels), g.places(g.series)
	if n := len(panels) * len(g.measures); n > mostPanels {
		return s, g.fault("panels", fmt.Errorf("there would be %d panels, and the limit is %d", n, mostPanels))
	}
	if len(series) > mostSeries {
		return s, g.fault("series", fmt.Errorf("there would be %d series, and the limit is %d", len(series), mostSeries))
	}
	if err := g.checkLegend(series); err != nil {
		return s, err
	}
	looks := g.looks(series, palette)
	for _, m := range g.measures {
		drawn := false
		for _, panel := range panels {
			ch, err := g.panel(m, panel, series, looks)
			if err != nil {
				return s, err
			}
			if len(panels)*len(g.measures) > 1 {
				ch.Title = strings.TrimSpace(fmt.Sprintf("(%s) %s", letter(len(s.Panels)), g.placeName(panel, g.panels)))
			}
			drawn = drawn || len(ch.Bars) > 0 || slices.ContainsFunc(slices.Concat(ch.Curves, ch.Columns), func(c chart.Curve) bool { return c.Points != nil })
			s.Panels = append(s.Panels, ch)
		}
		if !drawn {
			return s, g.fault("y", fmt.Errorf("no run has a value of %s that can be drawn", m.Name))
		}
	}
	s.PerRow = min(cmp.Or(int(g.number("per-row")), perRow(s, len(panels))), len(s.Panels))
	if height := s.FullHeight(); height > pageHeight {
		g.tell("it is %.1f inches high, which is more than a page; give it two columns, or fewer runs", height/72)
	}
	return s, nil
}

// checkLegend refuses what one legend could not tell apart.
func (g *grid) checkLegend(series []result.Settings) error {
	var names []string
	for i, one := range series {
		if ordered.Add(&names, g.placeName(one, g.series)) != i {
			return g.fault("names", fmt.Errorf("two series are both called %q", g.placeName(one, g.series)))
		}
	}
	if wholes := slices.DeleteFunc(slices.Clone(g.measures), func(m measure.Measure) bool { return m.Parts == nil }); len(wholes) > 1 {
		return g.fault("y", fmt.Errorf("the parts of %s and %s would share their colours; give each its own figure", wholes[0].Name, wholes[1].Name))
	}
	return nil
}

func letter(n int) string { return strings.Repeat(string(rune('a'+n%26)), 1+n/26) }

// perRow gives each measure a row of its own where that fits, and otherwise makes the rows even.
func perRow(s chart.Sheet, perMeasure int) int {
	narrowest := 13 * s.FontSize
	if slices.ContainsFunc(s.Panels, func(ch chart.Chart) bool { return ch.Bars != nil }) {
		narrowest = 18 * s.FontSize
	}
	most := max(int(s.Width/narrowest), 1)
	if perMeasure > 1 && perMeasure <= most {
		return perMeasure
	}
	rows := (len(s.Panels) + most - 1) / most
	return (len(s.Panels) + rows - 1) / rows
}

// mostForms is how many series of one protocol their dashes can tell apart. With more, only the first has its look.
const mostForms = 3

func (g *grid) looks(series []result.Settings, palette *chart.Palette) (looks []chart.Look) {
	var protocols []string
	forms := map[string]int{}
	for _, place := range series {
		name := ""
		if run := g.runOf[place[protocol]]; run != nil {
			name = run.Protocol
		}
		protocols = append(protocols, name)
		forms[name]++
	}
	for i, name := range protocols {
		if name == "" || forms[name] > mostForms && slices.Index(protocols, name) < i {
			looks = append(looks, palette.Next())
		} else {
			looks = append(looks, palette.Of(name, series[i].Key()))
		}
	}
	return looks
}

// panel has curves if x is a scale, and columns if it is names. With no x, each series is a bar.
func (g *grid) panel(m measure.Measure, panel result.Settings, series []result.Settings, looks []chart.Look) (ch chart.Chart, err error) {
	ch.Y = chart.Axis{Label: g.yLabel(m), Log: slices.Contains(g.List("log"), "y")}
	if m.Parts != nil {
		return g.stacks(m, panel, series)
	}
	var positions map[string]float64
	if g.x != "" {
		if ch.X, positions, err = g.xAxis(panel); err != nil {
			return ch, err
		}
	}
	for i, one := range series {
		curve := chart.Curve{Name: cmp.Or(g.placeName(one, g.series), m.What), Look: looks[i]}
		for _, x := range g.xs() {
			place, at := with(with(panel, one), x), positions[x[g.x]]
			y, ok := g.value(m, place)
			if ok && g.across != nil {
				measured, has := g.across.Summarize(g.points[place.Key()].entry)
				at, ok = measured.Median, has && (measured.Median > 0 || !ch.X.Log)
			}
			if ok && ch.Y.Log && y.Median <= 0 {
				g.tell("%s has a %s of zero, which a log axis leaves out", curve.Name, m.Name)
			} else if ok {
				if ch.Y.Log && y.Low <= 0 {
					y.Low = y.Median
					g.tell("an error bar of %s reaches zero, so a log axis has only its upper half", curve.Name)
				}
				curve.Points = append(curve.Points, chart.Point{X: at, Y: y})
			}
		}
		switch {
		case g.numeric():
			ch.Curves = append(ch.Curves, curve)
		case g.x != "":
			ch.Columns = append(ch.Columns, curve)
		case curve.Points != nil:
			ch.Bars = append(ch.Bars, chart.Bar{Name: curve.Name, Look: curve.Look, Value: curve.Points[0].Y})
		}
	}
	if g.x == "" {
		ch.X, ch.Y = ch.Y, chart.Axis{}
	}
	return ch, nil
}

// stacks draws a breakdown, with a bar for each series at each x. Medians would not add up, so its parts are means.
func (g *grid) stacks(m measure.Measure, panel result.Settings, series []result.Settings) (ch chart.Chart, err error) {
	if slices.Contains(g.List("log"), "y") {
		return ch, g.fault("log", errors.New("a breakdown has no log axis; plot one of its parts"))
	}
	parts := g.partsOf(m)
	ch.X.Label, ch.Shares = g.yLabel(m), m.Unit == "%"
	for _, part := range parts {
		ch.Parts = append(ch.Parts, cmp.Or(g.names[part.Part], part.Part))
	}
	for _, x := range g.xs() {
		for _, one := range series {
			p := g.points[with(with(panel, one), x).Key()]
			if p == nil || len(parts) == 0 {
				continue
			}
			if _, has := parts[0].Summarize(p.entry); !has {
				g.tell("%s has no %s, and is left out there", p.settings[protocol], m.Name)
				continue
			}
			bar := chart.Bar{Name: strings.Trim(g.placeName(one, g.series)+", "+g.placeName(x, strings.Fields(g.x)), ", "), Stack: make([]float64, len(parts))}
			runs := p.entry.Independent()
			for i, part := range parts {
				for _, r := range runs {
					value, _ := part.Of(r)
					bar.Stack[i] += value / float64(len(runs))
				}
			}
			ch.Bars = append(ch.Bars, bar)
		}
	}
	if len(ch.Bars) > 2*mostSeries {
		return ch, g.fault("y", fmt.Errorf("a panel would have %d bars, and the limit is %d; pick fewer with where", len(ch.Bars), 2*mostSeries))
	}
	return ch, nil
}

// partsOf leaves out the parts that are zero in every run.
func (g *grid) partsOf(m measure.Measure) []measure.Measure {
	return slices.DeleteFunc(slices.Clone(m.Parts), func(part measure.Measure) bool {
		return !slices.ContainsFunc(g.results, func(r *result.Result) bool { value, has := part.Of(r); return has && value > 0 })
	})
}
