package figure

import (
	"errors"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/bench/internal/result"
)

func (g *grid) findBaseline() error {
	if g.Text("baseline") == "" {
		return nil
	}
	axis, matches, err := g.find(g.Text("baseline"))
	switch {
	case err != nil:
		return g.fault("baseline", err)
	case len(matches) > 1:
		return g.fault("baseline", errors.New("it has several forms; it is one of: "+strings.Join(matches, ", ")))
	case slices.ContainsFunc(g.measures, func(m measure.Measure) bool { return m.Parts != nil }):
		return g.fault("baseline", errors.New("a breakdown cannot be divided; plot one of its parts"))
	}
	g.baseline.axis, g.baseline.value = axis, matches[0]
	return nil
}

// value returns what is shown at a place. With a baseline, the median and both ends of its interval
// are divided by the baseline's median. So the baseline keeps an error bar of its own.
func (g *grid) value(m measure.Measure, place result.Settings) (s result.Summary, ok bool) {
	p := g.points[place.Key()]
	if p == nil {
		return s, false
	}
	if s, ok = m.Summarize(p.entry); !ok {
		g.tell("%s has no %s, and is left out there", p.settings[protocol], m.Name)
	}
	if !ok || g.baseline.axis == "" {
		return s, ok
	}
	var by result.Summary
	if base := g.baseOf(place); base != nil {
		by, ok = m.Summarize(base.entry)
	}
	if !ok || by.Median == 0 {
		g.tell("points are left out where the baseline has no %s", m.Name)
		return s, false
	}
	return result.Summary{Median: s.Median / by.Median, Low: s.Low / by.Median, High: s.High / by.Median}, true
}

// baseOf returns the point that a place is divided by. Its protocol may lack an option that tells series apart.
func (g *grid) baseOf(place result.Settings) *point {
	place = with(place, result.Settings{g.baseline.axis: g.baseline.value})
	for _, axis := range g.series {
		if g.points[place.Key()] == nil && result.IsOption(axis) {
			place[axis] = ""
		}
	}
	return g.points[place.Key()]
}
