package figure

import (
	"maps"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// A caution is what makes a point's number mean less than it seems to. A table puts its sign on the
// number, and a figure names the protocols in its legend.
type caution struct {
	sign, words string
	applies     func(*result.Result) bool
}

func (g *grid) cautions() []caution {
	showsMax := slices.ContainsFunc(g.measures, func(m measure.Measure) bool { return strings.Contains(m.Name, "max") })
	return []caution{
		{"†", "gave up transactions", func(r *result.Result) bool { return r.GivenUp > 0 }},
		{"‡", "fell behind the offered load", func(r *result.Result) bool { return r.OpenLoop != nil && r.OpenLoop.Overloaded }},
		{"§", "was disturbed by other work", func(r *result.Result) bool { return r.Disturbed }},
		{"¶", "had more workers than CPUs", func(r *result.Result) bool { return r.Oversubscribed || r.BeyondMachine }},
		{"*", "starved a transaction for longer than is shown", func(r *result.Result) bool { return showsMax && r.Starved > 0 }},
	}
}

func (c caution) holdsAt(p *point) bool { return slices.ContainsFunc(p.entry.Runs, c.applies) }

// cautioned lists the protocols that have a caution at any point.
func (g *grid) cautioned(c caution) (names []string) {
	for _, p := range g.points {
		if c.holdsAt(p) {
			ordered.Add(&names, g.valueName(protocol, p.settings[protocol]))
		}
	}
	slices.Sort(names)
	return names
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
	for _, r := range g.results {
		if r.Weak() && !slices.Contains(g.axes(), protocol) { // its name is nowhere else
			ordered.Add(&marks, g.valueName(protocol, r.Protocol))
		}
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
			if !strings.HasPrefix(note, "STARVED") { // that is usual on many cores, and is a caution where it matters
				g.tell("%s: %s", p.place.Format(p.place.Names()), note)
			}
		}
		if len(p.entry.Runs) > 0 && !p.entry.HasSpread() {
			g.tell("one run has no known spread, and so no error bar; give --repeat 3 or more")
		}
	}
	for _, panel := range slices.Sorted(maps.Keys(byPanel)) {
		_, differ := result.Split(byPanel[panel])
		followsLength := slices.Contains(differ, "txns") || slices.Contains(differ, "duration")
		differ = slices.DeleteFunc(differ, func(name string) bool {
			return name == "warmup" && followsLength || name == "label" || slices.Contains(g.axes(), name)
		})
		if len(differ) > 0 {
			g.tell("runs that are shown together also differ in %s", strings.Join(differ, ", "))
		}
	}
}
