package figure

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// A column of a table is one measure at one x.
type column struct {
	measure measure.Measure
	x       result.Settings
	heading string
}

// table has a row for each series, in a group for each panel. Its columns are the values of x, and then
// each measure has groups of its own. With no x, the columns are the measures.
func (g *grid) table() (*texttable.Table, error) {
	var measures []measure.Measure
	for _, m := range g.measures {
		if !g.hasValue(m) {
			return nil, g.fault("y", fmt.Errorf("no run has a value of %s to show", m.Name))
		}
		if measures = append(measures, g.partsOf(m)...); m.Parts == nil {
			measures = append(measures, m)
		}
	}
	blocks := g.columns(measures)
	var header []string
	if len(blocks) > 1 {
		header = append(header, "")
	}
	for _, axis := range slices.Concat(g.panels, g.series) {
		header = append(header, cmp.Or(g.names[axis], axis))
	}
	t := &texttable.Table{Header: header, Numbers: make([]bool, len(header))}
	for _, c := range blocks[0] {
		t.Header, t.Numbers = append(t.Header, c.heading), append(t.Numbers, true)
	}
	if t.Title = g.xLabel(); g.x != "" && len(blocks) == 1 {
		t.Title = g.yLabel(measures[0]) + ", by " + cmp.Or(g.Text("x-label"), g.names[g.x], g.x)
	}
	for _, columns := range blocks {
		for _, panel := range g.places(g.panels) {
			rows := g.rows(panel, columns)
			for i := 0; len(blocks) > 1 && i < len(rows); i++ {
				if rows[i] = slices.Insert(rows[i], 0, ""); i == 0 {
					rows[i][0] = g.yLabel(columns[0].measure)
				}
			}
			t.Add(rows...)
		}
	}
	for _, mark := range g.marks() {
		t.Footnote += "Note: " + mark + ".\n"
	}
	for _, c := range g.cautions() {
		if g.cautioned(c) != nil {
			t.Footnote += c.sign + " It " + c.words + ".\n"
		}
	}
	return t, nil
}

func (g *grid) hasValue(m measure.Measure) bool {
	if m.Parts != nil {
		return len(g.partsOf(m)) > 0
	}
	return slices.ContainsFunc(g.places(g.axes()), func(place result.Settings) bool { _, ok := g.value(m, place); return ok })
}

// columns returns those of each block of rows.
func (g *grid) columns(measures []measure.Measure) (blocks [][]column) {
	for i, m := range measures {
		if g.x != "" || i == 0 {
			blocks = append(blocks, nil)
		}
		for _, x := range g.xs() {
			c := column{m, x, g.yLabel(m)}
			if g.x != "" {
				c.heading = g.valueName(g.x, x[g.x])
			}
			blocks[len(blocks)-1] = append(blocks[len(blocks)-1], c)
		}
	}
	return blocks
}

func (g *grid) rows(panel result.Settings, columns []column) (rows [][]string) {
	for _, series := range g.places(g.series) {
		var row []string
		for _, axis := range g.panels {
			if row = append(row, ""); rows == nil {
				row[len(row)-1] = g.valueName(axis, panel[axis])
			}
		}
		for _, axis := range g.series {
			row = append(row, g.valueName(axis, series[axis]))
		}
		ran := false
		for _, c := range columns {
			place := with(with(panel, series), c.x)
			row, ran = append(row, g.cell(c.measure, place)), ran || g.points[place.Key()] != nil
		}
		if ran {
			rows = append(rows, row)
		}
	}
	return rows
}

func (g *grid) cell(m measure.Measure, place result.Settings) string {
	s, ok := g.value(m, place)
	if !ok {
		return "–"
	}
	text := texttable.Number(s.Median)
	if g.baseline.axis != "" && s.Median >= 0.1 && s.Median < 100 {
		text = strconv.FormatFloat(s.Median, 'f', 2, 64) // so that ratios line up
	}
	if g.Text("spread") == "true" && g.points[place.Key()].entry.HasSpread() && s.Median != 0 {
		text += " " + texttable.Spread(s.Spread())
	}
	for _, c := range g.cautions() {
		if c.holdsAt(g.points[place.Key()]) {
			text += c.sign
		}
	}
	return text
}
