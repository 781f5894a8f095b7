package figure

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// valueName is what a value is called where its setting is plain to see.
func (g *grid) valueName(axis, value string) string {
	name := cmp.Or(g.names[axis+"="+value], g.names[value])
	if bare, options, _ := strings.Cut(value, " "); name == "" && axis == protocol && g.names[bare] != "" {
		name = g.names[bare] + " " + options
	}
	return cmp.Or(name, value, "(none)")
}

// placeName is what a series or a panel is called.
func (g *grid) placeName(place result.Settings, axes []string) string {
	var parts []string
	for _, axis := range axes {
		value := place[axis]
		switch name := g.valueName(axis, value); {
		case value == "" && isOption(axis):
		case name != value && value != "" || slices.Contains([]string{protocol, "label", "workload", result.Mode}, axis):
			parts = append(parts, name)
		default:
			parts = append(parts, cmp.Or(g.names[axis], axis)+" = "+name)
		}
	}
	return strings.Join(parts, ", ")
}

// runOf returns a run of a series, for what they all have in common.
func (g *grid) runOf(series result.Settings) *result.Result {
	for _, p := range g.points {
		if maps.Equal(with(p.place, series), p.place) {
			return p.entry.Any()
		}
	}
	return g.results[0]
}

// seriesName marks a protocol that is not serializable, under whatever name.
func (g *grid) seriesName(series result.Settings) string {
	name := g.placeName(series, g.series)
	if slices.Contains(g.series, protocol) {
		name += g.runOf(series).WeakMark()
	}
	return name
}

func (g *grid) xLabel() string {
	return cmp.Or(g.Text("x-label"), g.names[g.x], measure.SettingLabel(g.x))
}

func (g *grid) yLabel(m measure.Measure) string {
	if label := g.Text("y-label"); label != "" && len(g.measures) == 1 {
		return label
	}
	if g.baseline.axis == "" {
		return cmp.Or(g.names[m.Name], m.Label())
	}
	return cmp.Or(g.names[m.Name], m.What+" relative to "+g.placeName(result.Settings{g.baseline.axis: g.baseline.value}, []string{g.baseline.axis}))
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

// marks lists what a figure or a table must say of itself.
func (g *grid) marks() (marks []string) {
	var machines []string
	measured, incomplete := false, false
	for _, cell := range g.comparison.Cells {
		for _, e := range cell.Entries {
			if e.Any().Simulated {
				ordered.Add(&machines, e.Any().SimulatedOn())
			}
			measured, incomplete = measured || !e.Any().Simulated, incomplete || e.MissingRuns > 0 || len(e.Failed) > 0
		}
	}
	if on := "simulated on " + strings.Join(machines, ", "); machines != nil && measured {
		marks = append(marks, "partly "+on)
	} else if machines != nil {
		marks = append(marks, on)
	}
	if incomplete || g.hasHoles() {
		marks = append(marks, "INCOMPLETE: runs are missing or failed")
	}
	return marks
}

// hasHoles reports whether a protocol that is drawn lacks runs that its sweep was to have.
func (g *grid) hasHoles() bool {
	return slices.ContainsFunc(g.comparison.Cells, func(cell *result.Cell) bool {
		return slices.ContainsFunc(cell.Unrun, func(name string) bool {
			return slices.ContainsFunc(g.comparison.Cells, func(other *result.Cell) bool {
				return slices.ContainsFunc(other.Entries, func(e *result.Entry) bool { return e.Name() == name })
			})
		})
	})
}

// tellOfOtherSettings warns of what would make a comparison unfair, and does not show in it.
func (g *grid) tellOfOtherSettings() {
	byPanel := map[string][]result.Settings{}
	for _, key := range slices.Sorted(maps.Keys(g.points)) {
		p := g.points[key]
		panel := p.place.Format(g.panels)
		byPanel[panel] = append(byPanel[panel], p.settings)
		for _, note := range texttable.Warnings(p.entry) {
			g.tell("%s: %s", p.settings[protocol], note)
		}
		if len(p.entry.Runs) > 0 && !p.entry.HasSpread() {
			g.tell("one run has no known spread, and so no error bar; give --repeat 3 or more")
		}
	}
	for _, panel := range slices.Sorted(maps.Keys(byPanel)) {
		_, differ := result.Split(byPanel[panel])
		differ = slices.DeleteFunc(differ, func(name string) bool { return name == "warmup" || name == "label" || slices.Contains(g.axes(), name) })
		if len(differ) > 0 {
			g.tell("runs that are shown together also differ in %s", strings.Join(differ, ", "))
		}
	}
}
