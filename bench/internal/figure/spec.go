// Package figure makes the figures and tables of a paper, as a figure file describes them.
package figure

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/internal/spell"
)

// A Key is a key of a figure file, and a flag of "contend report".
type Key struct {
	Name, Hint, Usage string

	fallback string
	list     bool
	choices  []string
	// A key with a most is a number.
	least, most float64
	// pairs marks a key whose items are NAME=VALUE. A file may give those as a table.
	pairs bool
}

// Keys lists them all.
var Keys = []Key{
	{Name: "x", Hint: "SETTING", Usage: "setting for the x axis, such as theta or label (default: the numeric one with the most values)"},
	{Name: "where", Hint: "NAME=VALUE[,VALUE]", pairs: true, Usage: "keep only the runs with this; may be repeated"},
	{Name: "y", Hint: "MEASURES", list: true, fallback: measure.Throughput, Usage: "what is plotted, such as throughput, p99 or time; each gets its own panels"},
	{Name: "panels", Hint: "SETTINGS", list: true, Usage: "a panel for each value of these"},
	{Name: "series", Hint: "SETTINGS", list: true, fallback: protocol, Usage: "a curve for each value of these"},
	{Name: "order", Hint: "VALUES", list: true, Usage: "series, panels or bars that come first, in this order"},
	{Name: "names", Hint: "OURS=YOURS", pairs: true, Usage: "another name for a protocol, a value, a setting or a measure; may be repeated"},
	{Name: "baseline", Hint: "VALUE", Usage: "divide by this series, such as occ, or by a point, such as workers=1"},
	{Name: "log", Hint: "AXES", list: true, choices: []string{"x", "y", "none"}, Usage: "logarithmic axes: x, y or none (default: x, if its values span a factor of 16)"},
	{Name: "columns", Hint: "1|2", fallback: "1", choices: []string{"1", "2"}, Usage: "columns of the paper that the figure spans"},
	{Name: "per-row", Hint: "N", least: 1, most: mostPanels, Usage: "panels in a row (default: as many as fit)"},
	{Name: "share-y", Hint: "true|false", fallback: "true", choices: []string{"true", "false"}, Usage: "the panels of one measure have one scale"},
	{Name: "x-label", Hint: "TEXT", Usage: "label of the x axis"},
	{Name: "y-label", Hint: "TEXT", Usage: "label of the y axis"},
	{Name: "font-size", Hint: "POINTS", fallback: "9", least: 4, most: 24, Usage: "size of the text"},
	{Name: "width", Hint: "INCHES", least: 1, most: 20, Usage: "width, for a paper whose columns are not ACM's"},
	{Name: "height", Hint: "INCHES", least: 0.5, most: 40, Usage: "height (default: by the panels)"},
	{Name: "spread", Hint: "true|false", fallback: "true", choices: []string{"true", "false"}, Usage: "a table shows the spread of each number"},
}

// Default is the value of a key that is not given, or "".
func (k Key) Default() string { return k.fallback }

func keyNamed(name string) (Key, error) {
	var names []string
	for _, k := range Keys {
		if names = append(names, k.Name); k.Name == name {
			return k, nil
		}
	}
	return Key{}, spell.Unknown("key", name, names)
}

func (k Key) check(text string) error {
	n, err := strconv.ParseFloat(text, 64)
	switch {
	case k.choices != nil && !slices.Contains(k.choices, text):
		return spell.Unknown("choice", text, k.choices)
	case k.most > 0 && (err != nil || !(n >= k.least && n <= k.most)):
		return fmt.Errorf("%.60q is not a number from %v to %v", text, k.least, k.most)
	case k.Hint == "N" && n != float64(int(n)):
		return fmt.Errorf("%.60q is not a whole number", text)
	case k.pairs && !strings.Contains(text, "="):
		return fmt.Errorf("%.60q is not of the form %s", text, k.Hint)
	}
	return nil
}

// An input is what was given for a key.
type input struct {
	texts []string
	// source names it in an error: a flag, or a line of a file.
	source string
}

// Inputs are checked values, by key.
type Inputs map[string]input

// Set checks and adds what a flag or a line gives.
func (in Inputs) Set(name, source string, texts ...string) error {
	k, err := keyNamed(name)
	if err != nil {
		return err
	}
	if k.list && len(texts) == 1 {
		texts = strings.Split(texts[0], ",")
	}
	if !k.list && !k.pairs && len(texts) != 1 {
		return fmt.Errorf("%s takes one value, not a list", name)
	}
	var kept []string
	if k.pairs {
		kept = in[name].texts
	}
	for _, text := range texts {
		if text = strings.TrimSpace(text); k.choices != nil {
			text = strings.ToLower(text)
		}
		if err := k.check(text); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		kept = append(kept, text)
	}
	in[name] = input{kept, source}
	return nil
}

// with lays other inputs over these. Conditions and names add up, except that a condition replaces those on its setting.
func (in Inputs) with(over Inputs) Inputs {
	all := Inputs{}
	maps.Copy(all, in)
	for name, given := range over {
		if k, _ := keyNamed(name); k.pairs {
			given.texts = slices.Concat(slices.DeleteFunc(slices.Clone(in[name].texts), func(earlier string) bool {
				setting, _, _ := strings.Cut(earlier, "=")
				return name == "where" && slices.ContainsFunc(given.texts, func(later string) bool { return strings.HasPrefix(later, setting+"=") })
			}), given.texts)
		}
		all[name] = given
	}
	return all
}

// List returns a key's values, or else its default.
func (in Inputs) List(name string) []string {
	if given, ok := in[name]; ok {
		return given.texts
	}
	k, _ := keyNamed(name)
	return strings.Fields(k.fallback)
}

// Text is List for a key that has one value.
func (in Inputs) Text(name string) string { return strings.Join(in.List(name), ",") }

func (in Inputs) number(name string) float64 {
	n, _ := strconv.ParseFloat(in.Text(name), 64) // none is zero
	return n
}

// A Spec describes one figure or table.
type Spec struct {
	// Name is that of its files.
	Name  string
	Table bool
	Inputs
}

func (s Spec) heading() string {
	if s.Table {
		return "table." + s.Name
	}
	return "figure." + s.Name
}

// fault is the error for a key whose value does not fit the results.
func (s Spec) fault(key string, err error) error {
	if given, ok := s.Inputs[key]; ok {
		return fmt.Errorf("%s: %w", given.source, err)
	}
	return fmt.Errorf("[%s]: %s: %w", s.heading(), key, err)
}
