package result

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// SettingNames lists the settings that any of the results has.
func SettingNames(results []*Result) []string {
	all := Settings{}
	for _, r := range results {
		maps.Copy(all, r.Settings())
	}
	return all.Names()
}

// Seeds lists those of some runs.
func Seeds(results []*Result) string {
	seeds := Settings{}
	for _, r := range results {
		seeds[strconv.FormatUint(r.Seed, 10)] = ""
	}
	return strings.Join(slices.SortedFunc(maps.Keys(seeds), Order), ", ")
}

// IsScale reports whether a setting's values belong on a line of numbers. A label never does.
func IsScale(name string, values []string) bool {
	return name != "label" && !slices.ContainsFunc(values, func(value string) bool { _, ok := Number(value); return !ok })
}

// SortValues puts a setting's values in order. Labels come in the order in which they were run.
func SortValues(name string, values []string, results []*Result) {
	first := map[string]time.Time{}
	for _, r := range results {
		if known, ok := first[r.Label]; name == "label" && (!ok || r.Started.Before(known)) {
			first[r.Label] = r.Started
		}
	}
	slices.SortFunc(values, func(a, b string) int { return cmp.Or(first[a].Compare(first[b]), Order(a, b)) })
}

// BestAxis chooses the numeric setting with the most values, or none. A protocol's option comes
// last, and the offered load first.
func (c *Comparison) BestAxis(except []string) (x string) {
	values := map[string]map[float64]bool{}
	for _, cell := range c.Cells {
		for _, e := range cell.Entries {
			for _, name := range slices.Concat(c.Swept, e.Options.Names()) {
				if n, ok := Number(cmp.Or(cell.Settings[name], e.Options[name])); ok && name != "label" && !slices.Contains(except, name) {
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
		if !IsOption(name) {
			score += 1 << 20
		}
		if len(values[name]) > 1 && score > best {
			x, best = name, score
		}
	}
	return x
}
