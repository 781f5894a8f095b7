package figure

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/contend-db/contend/bench/internal/chart"
	"github.com/contend-db/contend/bench/internal/result"
)

// xAxis returns a panel's axis, and where each value of x lies on it.
func (g *grid) xAxis(panel result.Settings) (axis chart.Axis, positions map[string]float64, err error) {
	log := slices.Contains(g.List("log"), "x")
	switch {
	case g.across != nil:
		m := *g.across
		m.What = cmp.Or(g.names[m.Name], m.What)
		return chart.Axis{Label: cmp.Or(g.Text("x-label"), m.Label()), Log: log}, nil, nil
	case g.numeric():
		axis, positions = g.scale(panel)
		return axis, positions, nil
	case log:
		return axis, nil, g.fault("log", fmt.Errorf("x is %s, whose values are not numbers", g.x))
	}
	var names []string
	positions = map[string]float64{}
	for i, x := range g.xs() {
		names, positions[x[g.x]] = append(names, g.valueName(g.x, x[g.x])), float64(i)
	}
	return chart.NameAxis(g.xLabel(), names), positions, nil
}

// scale has a tick at each value that a panel's runs have. A log axis has no zero, so that value is
// drawn one step before the next.
func (g *grid) scale(panel result.Settings) (axis chart.Axis, positions map[string]float64) {
	positions = map[string]float64{}
	for _, p := range g.points {
		if maps.Equal(with(p.place, panel), p.place) {
			positions[p.place[g.x]], _ = result.Number(p.place[g.x])
		}
	}
	values := slices.SortedFunc(maps.Keys(positions), result.Order)
	above := slices.DeleteFunc(slices.Sorted(maps.Values(positions)), func(n float64) bool { return n <= 0 })
	log := len(above) > 0 && positions[values[0]] >= 0
	if _, given := g.Inputs["log"]; given {
		log = log && slices.Contains(g.List("log"), "x")
	} else {
		log = log && above[len(above)-1] >= chart.WideSpan*above[0]
	}
	if log && positions[values[0]] == 0 {
		positions[values[0]] = above[0] / max(math.Pow(above[len(above)-1]/above[0], 1/float64(max(len(above)-1, 1))), 2)
	}
	axis = chart.Axis{Label: g.xLabel(), Log: log}
	for _, value := range values {
		axis.AddTick(positions[value], g.valueName(g.x, value))
	}
	return axis, positions
}
