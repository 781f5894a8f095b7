package figure

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/internal/spell"
)

// A grid is the runs of one figure or table, arranged by its x, its panels and its series. Those
// settings are its axes. Each place on them holds the repeats of one configuration. Runs that differ
// in any other setting are never averaged: if two fall on one place, the spec must tell them apart.
type grid struct {
	Spec
	tell func(format string, args ...any)

	x              string // may be empty
	panels, series []string
	measures       []measure.Measure
	// across, if set, is the measure that places the points of a curve, which follows x.
	across *measure.Measure
	// results has those of all that meet the conditions.
	all, results []*result.Result
	comparison   *result.Comparison
	names        map[string]string

	points map[string]*point // by the key of its place
	// runOf has a run of each protocol, by its own name and by that of each of its forms.
	runOf map[string]*result.Result
	// values has each axis's, in the order that they are drawn.
	values map[string][]string
	// baseline is an axis and its value, or nothing.
	baseline struct{ axis, value string }
}

type point struct {
	place    result.Settings
	settings result.Settings
	entry    *result.Entry
}

const (
	protocol   = "protocol"
	mostPanels = 36
	mostSeries = 40
)

func (g *grid) axes() []string {
	return slices.DeleteFunc(slices.Concat([]string{g.x}, g.panels, g.series), func(name string) bool { return name == "" })
}

func newGrid(s Spec, results []*result.Result, expected map[*result.Result]*result.Expected, tell func(string, ...any)) (g *grid, err error) {
	g = &grid{Spec: s, all: results, names: s.names(), points: map[string]*point{}, runOf: map[string]*result.Result{}, values: map[string][]string{}}
	told := map[string]bool{}
	g.tell = func(format string, args ...any) {
		if text := fmt.Sprintf(format, args...); !told[text] {
			told[text] = true
			tell("[%s]: %s", s.heading(), text)
		}
	}
	if err = sweep.CheckValues(results, s.List("where")); err == nil {
		g.results, err = sweep.Narrow(results, s.List("where"))
	}
	if err != nil {
		return nil, s.fault("where", err)
	}
	g.comparison = result.Compare(g.results)
	g.comparison.MarkMissing(expected)
	for _, name := range s.List("y") {
		m, err := measure.Find(name, g.results)
		if err != nil {
			return nil, s.fault("y", err)
		}
		g.measures = append(g.measures, m)
	}
	for _, step := range []func() error{g.chooseAxes, g.checkModes, g.placeRuns, g.sortValues, g.findBaseline} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	g.tellOfOtherSettings()
	return g, nil
}

func (g *grid) chooseAxes() error {
	g.x, g.panels, g.series = g.Text("x"), g.List("panels"), g.List("series")
	if _, given := g.Inputs["series"]; !given && (g.x == protocol || slices.Contains(g.panels, protocol)) {
		g.series = nil
	}
	known := result.SettingNames(g.results)
	if g.x != "" && !slices.Contains(known, g.x) {
		if m, err := measure.Find(g.x, g.results); err == nil && m.Parts == nil {
			g.across, g.x = &m, ""
		}
	}
	known = slices.DeleteFunc(known, func(name string) bool { return name == "seed" }) // seeds are repeats
	var used []string
	for _, key := range []string{"x", "panels", "series"} {
		for _, name := range g.Inputs[key].texts {
			if key == "x" && g.across != nil {
				continue
			}
			if !slices.Contains(known, name) {
				return g.fault(key, spell.Unknown("setting", name, known))
			}
			if slices.Contains(used, name) {
				return g.fault(key, fmt.Errorf("%s can be only one of x, panels and series", name))
			}
			used = append(used, name)
		}
	}
	if g.x == "" {
		g.x = g.comparison.BestAxis(g.axes())
	}
	if g.across != nil && g.x == "" {
		return g.fault("x", errors.New("a measure can be x only along a numeric setting that is swept, such as rate"))
	}
	if g.x == protocol && g.series == nil {
		g.x, g.series = "", []string{protocol} // a bar for each, in its own colour
	}
	return nil
}

// checkModes keeps simulated runs from passing for real ones beside them.
func (g *grid) checkModes() error {
	mixed := slices.ContainsFunc(g.results, func(r *result.Result) bool { return r.Simulated != g.results[0].Simulated })
	if mixed && !slices.Contains(g.axes(), result.Mode) {
		return g.fault("where", errors.New("some runs are simulated and some are real; pick some with where, or name mode in x, panels or series"))
	}
	return nil
}

// placeRuns fills the grid. A protocol that lacks another's option has the same result at all its values.
func (g *grid) placeRuns() error {
	var points []*point
	for _, cell := range g.comparison.Cells {
		for _, e := range cell.Entries {
			p := g.pointOf(cell, e)
			for _, axis := range g.axes() {
				if value := p.place[axis]; value != "" || !result.IsOption(axis) {
					values := g.values[axis]
					ordered.Add(&values, value)
					g.values[axis] = values
				}
			}
			points = append(points, p)
		}
	}
	for _, p := range points {
		places := []result.Settings{p.place}
		for _, axis := range slices.Concat([]string{g.x}, g.panels) {
			if p.place[axis] == "" && result.IsOption(axis) {
				places = g.along(places, axis)
			}
		}
		for _, place := range places {
			if other := g.points[place.Key()]; other != nil {
				return g.clash(p, other)
			}
			g.points[place.Key()] = &point{place, p.settings, p.entry}
		}
	}
	return nil
}

// pointOf gives a protocol's other options to its name, so that each form is a series of its own.
func (g *grid) pointOf(cell *result.Cell, e *result.Entry) *point {
	p := &point{place: result.Settings{}, settings: maps.Clone(cell.Settings), entry: e}
	p.settings["seed"] = result.Seeds(slices.Concat(e.Runs, e.Failed))
	form := result.Rival{Protocol: e.Protocol, Options: maps.Clone(e.Options)}
	for _, axis := range g.axes() {
		p.place[axis] = cmp.Or(cell.Settings[axis], e.Any().Setting(axis))
		delete(form.Options, axis)
	}
	g.runOf[e.Protocol], g.runOf[form.Name()] = e.Any(), e.Any()
	if p.settings[protocol] = form.Name(); slices.Contains(g.axes(), protocol) {
		p.place[protocol] = form.Name()
	}
	return p
}

// along returns each place at every value of an axis.
func (g *grid) along(places []result.Settings, axis string) (all []result.Settings) {
	for _, place := range places {
		for _, value := range g.values[axis] {
			all = append(all, with(place, result.Settings{axis: value}))
		}
	}
	return all
}

func with(place, more result.Settings) result.Settings {
	place = maps.Clone(place)
	maps.Copy(place, more)
	return place
}

func (g *grid) clash(a, b *point) error {
	_, differ := result.Split([]result.Settings{a.settings, b.settings})
	var parts []string
	for _, name := range differ {
		parts = append(parts, fmt.Sprintf("%s (%.60q and %.60q)", name, b.settings[name], a.settings[name]))
	}
	return g.fault("where", fmt.Errorf("runs that differ in %s fall on one point; pick a value with where, or name the setting in x, panels or series", strings.Join(parts, ", ")))
}

// sortValues leaves protocols in the order of the runs, and puts the values that order names first.
func (g *grid) sortValues() error {
	for axis, values := range g.values {
		if axis != protocol {
			result.SortValues(axis, values, g.results)
		}
	}
	for _, text := range slices.Backward(g.List("order")) {
		axis, matches, err := g.find(text)
		if err != nil && !g.anyRunHas(text) {
			return g.fault("order", err)
		}
		if err != nil {
			continue // figures share their order, and this one leaves that value out
		}
		if axis != g.x || !g.numeric() {
			g.values[axis] = append(matches, slices.DeleteFunc(g.values[axis], func(value string) bool { return slices.Contains(matches, value) })...)
		}
	}
	return nil
}

func (g *grid) anyRunHas(text string) bool {
	return slices.ContainsFunc(g.all, func(r *result.Result) bool {
		for name, value := range r.Settings() {
			if strings.TrimPrefix(text, name+"=") == value {
				return true
			}
		}
		return false
	})
}

// find returns the axis and the values that a text stands for. It is VALUE or NAME=VALUE. A bare
// protocol stands for all its forms.
func (g *grid) find(text string) (axis string, matches []string, err error) {
	var choices []string
	for _, axis := range slices.Concat(g.series, g.panels, []string{g.x}) {
		wanted := strings.TrimPrefix(text, axis+"=")
		ours, _ := sweep.ProtocolName(wanted) // an unknown one matches nothing
		for _, value := range g.values[axis] {
			if result.Order(value, wanted) == 0 || axis == protocol && slices.Contains([]string{wanted, ours}, g.runOf[value].Protocol) {
				matches = append(matches, value)
			}
			if axis != protocol {
				value = axis + "=" + value
			}
			choices = append(choices, value)
		}
		if matches != nil {
			return axis, matches, nil
		}
	}
	return "", nil, spell.Unknown("value", text, choices)
}

// numeric reports whether x is a scale, and not a list of names.
func (g *grid) numeric() bool { return g.x != "" && result.IsScale(g.x, g.values[g.x]) }

// places lists the mixes of some axes' values that have any run, in order.
func (g *grid) places(axes []string) (places []result.Settings) {
	seen := map[string]bool{}
	for _, p := range g.points {
		place := result.Settings{}
		for _, axis := range axes {
			place[axis] = p.place[axis]
		}
		if !seen[place.Key()] {
			seen[place.Key()], places = true, append(places, place)
		}
	}
	slices.SortFunc(places, func(a, b result.Settings) int {
		for _, axis := range axes {
			if a[axis] != b[axis] {
				return slices.Index(g.values[axis], a[axis]) - slices.Index(g.values[axis], b[axis])
			}
		}
		return 0
	})
	return places
}

// xs is places for x. With no x, there is one place.
func (g *grid) xs() []result.Settings { return g.places(strings.Fields(g.x)) }
