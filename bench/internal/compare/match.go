package compare

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/contend-db/contend/bench/internal/result"
)

// A cell is one configuration, with its runs on the old side and on the new. One may have none.
type cell struct {
	settings result.Settings
	sides    [2]*result.Entry
}

var sideNames = [2]string{"OLD", "NEW"}

// match pairs the configurations of two sides by their settings. It passes over a setting that has one
// value on each side, since that is the change being tried. It returns those, apart from the build.
func match(sides [2][]*result.Result) (cells []*cell, changes []string, err error) {
	var entries [2][]*result.Entry
	var settings [2][]result.Settings
	var fixed [2]result.Settings
	var varied []string
	for side, results := range sides {
		for _, c := range result.Compare(results).Cells {
			for _, e := range c.Entries {
				own := e.Any().Settings()
				delete(own, "seed")
				delete(own, result.Build)
				if e.Any().DefaultBatch {
					own["batch"] = "auto"
				}
				entries[side], settings[side] = append(entries[side], e), append(settings[side], own)
			}
		}
		var names []string
		fixed[side], names = splitWhereSet(settings[side])
		varied = append(varied, names...)
	}
	if allSimulated(sides[0]) != allSimulated(sides[1]) {
		return nil, nil, errors.New("one side is simulated and the other is not, so their ratio would mean nothing")
	}
	_, changed := result.Split(fixed[:])
	changed = slices.DeleteFunc(changed, func(name string) bool { return slices.Contains(varied, name) })
	for _, name := range changed {
		if name != "label" && (name != result.Hardware || !allSimulated(sides[0])) {
			changes = append(changes, fmt.Sprintf("%s, from %q to %q", name, fixed[0][name], fixed[1][name]))
		}
	}
	if before, after := result.Seeds(sides[0]), result.Seeds(sides[1]); before != after {
		changes = append(changes, fmt.Sprintf("seed, from %q to %q", before, after))
	}
	byKey := map[string]*cell{}
	for side := range sides {
		for i, own := range settings[side] {
			maps.DeleteFunc(own, func(name, _ string) bool {
				return slices.Contains(changed, name) || name == result.Hardware && entries[side][i].Any().Simulated
			})
			c := byKey[own.Key()]
			if c == nil {
				c = &cell{settings: own}
				byKey[own.Key()], cells = c, append(cells, c)
			}
			if e := entries[side][i]; c.sides[side] == nil {
				c.sides[side] = e
			} else if a, b := c.sides[side].Any().Machine, e.Any().Machine; !a.SameBuild(b) {
				return nil, nil, fmt.Errorf("%s has the same runs from two builds (%s; %s); give a folder that has one", sideNames[side], a.Build(), b.Build())
			} else { // they were simulated on two hosts
				c.sides[side].Runs, c.sides[side].Failed = append(c.sides[side].Runs, e.Runs...), append(c.sides[side].Failed, e.Failed...)
			}
		}
	}
	return cells, changes, nil
}

// splitWhereSet is result.Split, except that a run does not vary the option of another protocol or workload by lacking it.
func splitWhereSet(all []result.Settings) (fixed result.Settings, varied []string) {
	fixed = result.Settings{}
	for _, settings := range all {
		maps.Copy(fixed, settings)
	}
	for _, name := range fixed.Names() {
		owner := "workload"
		if result.IsOption(name) {
			owner = "protocol"
		} else if name == "label" || name == result.Mode {
			owner = "" // any run can have these
		}
		have := map[string]bool{}
		for _, settings := range all {
			have[settings[owner]] = have[settings[owner]] || settings[name] != ""
		}
		if slices.ContainsFunc(all, func(s result.Settings) bool { return have[s[owner]] && s[name] != fixed[name] }) {
			varied = append(varied, name)
		}
	}
	return fixed, varied
}

func allSimulated(results []*result.Result) bool {
	return !slices.ContainsFunc(results, func(r *result.Result) bool { return !r.Simulated })
}
