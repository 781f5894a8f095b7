package figure

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// valueName is what a value is called where its setting is plain to see. A protocol that is not
// serializable is marked, under whatever name.
func (g *grid) valueName(axis, value string) string {
	name := cmp.Or(g.names[axis+"="+value], g.names[value])
	if axis == protocol {
		run := g.runOf[value]
		return cmp.Or(name, cmp.Or(g.names[run.Protocol], run.Protocol)+strings.TrimPrefix(value, run.Protocol)) + run.WeakMark()
	}
	switch n, _ := result.Number(value); {
	case name != "":
		return name
	case axis == result.Mode:
		return cmp.Or(value, "real")
	case axis != "label" && result.Value(value).IsNumber() && n >= 10_000 && math.Mod(n, 1000) == 0 && (n < 1e7 || math.Mod(n, 1e6) == 0):
		return texttable.Short(n)
	}
	return cmp.Or(value, "–")
}

// placeName is what a series or a panel is called.
func (g *grid) placeName(place result.Settings, axes []string) string {
	var parts []string
	for _, axis := range axes {
		value := place[axis]
		switch name := g.valueName(axis, value); {
		case value == "" && result.IsOption(axis):
		case cmp.Or(g.names[axis+"="+value], g.names[value]) != "" || slices.Contains([]string{protocol, "label", "workload", result.Mode}, axis):
			parts = append(parts, name)
		default:
			parts = append(parts, cmp.Or(g.names[axis], axis)+" = "+name)
		}
	}
	return strings.Join(parts, ", ")
}

// xLabel has no unit of time, since each tick has its own.
func (g *grid) xLabel() string {
	m := measure.Setting(g.x)
	if m.What = cmp.Or(g.names[g.x], m.What); m.Unit == measure.Seconds {
		m.Unit = ""
	}
	return cmp.Or(g.Text("x-label"), m.Label())
}

// yLabel keeps the unit, or what is divided by, under a new name.
func (g *grid) yLabel(m measure.Measure) string {
	if label := g.Text("y-label"); label != "" && len(g.measures) == 1 {
		return label
	}
	if m.What = cmp.Or(g.names[m.Name], m.What); g.baseline.axis == "" {
		return m.Label()
	}
	return m.What + " relative to " + g.placeName(result.Settings{g.baseline.axis: g.baseline.value}, []string{g.baseline.axis})
}

// checkNames tells of a new name that nothing takes. It is no error, since figures share their names.
func checkNames(specs []Spec, results []*result.Result, tell func(string, ...any)) {
	known := map[string]bool{}
	for _, m := range measure.All(results) {
		known[m.Name], known[m.Part] = true, true
	}
	for _, cell := range result.Compare(results).Cells {
		for _, e := range cell.Entries {
			known[e.Name()] = true
			for name, value := range with(e.Any().Settings(), cell.Settings) {
				known[name], known[value], known[name+"="+value] = true, true, true
			}
		}
	}
	for _, s := range specs {
		for _, name := range slices.Sorted(maps.Keys(s.names())) {
			if bare, _, _ := strings.Cut(name, " "); !known[name] && !known[bare] && !slices.Contains(s.List("y"), name) {
				known[name] = true
				tell("%s: no run has %.60q, so its new name is not used", s.Inputs["names"].source, name)
			}
		}
	}
}
