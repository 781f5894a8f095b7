package result

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/perf/benchmath"
)

// A Comparison arranges results so that only like runs are set side by side, and
// only repeats and seeds are averaged.
type Comparison struct {
	// Common has the settings that all cells share, and Swept names the others.
	Common Settings
	Swept  []string
	Cells  []*Cell
}

// Settings are values by name.
type Settings map[string]string

// A Cell is the runs that differ only in their protocol and its options.
type Cell struct {
	Settings Settings
	Entries  []*Entry
	// Missing names the rivals that have no run here. MarkMissing sets it.
	Missing []string
	// Unrun has those of them that the cell's own sweep was to run.
	Unrun []string
}

// An Entry is one protocol's repeats in a cell.
type Entry struct {
	Protocol string
	// Options has the protocol's options that differ among the results.
	Options Settings
	// Runs passed their checks. The figures of the Failed ones count nowhere.
	Runs, Failed []*Result
	// MissingRuns is how many more its sweep was to have. MarkMissing sets it.
	MissingRuns int
}

// The settings that are no flag's.
const (
	Hardware = "hardware"
	Build    = "build"
	Mode     = "mode"
)

// Modes lists what sets a run apart from a plain one.
func (r *Result) Modes() (modes []string) {
	for mode, on := range map[string]bool{"simulated": r.Simulated, "durable": r.Durable, "recorded": r.Recorded} {
		if on {
			modes = append(modes, mode)
		}
	}
	slices.Sort(modes)
	return modes
}

// IsOption reports whether a setting is a protocol's own.
func IsOption(name string) bool { return strings.Contains(name, ".") }

// settings splits a result's settings into its cell's and its protocol's.
func (r *Result) settings() (cell, options Settings) {
	cell = Settings{
		"workload": r.Workload, "index": r.Index, "workers": strconv.Itoa(r.Workers), "label": r.Label,
		Mode: strings.Join(r.Modes(), "+"), Hardware: r.Machine.Hardware(), Build: r.Machine.Build(),
	}
	options = Settings{}
	for name, value := range r.Params {
		if IsOption(name) {
			options[name] = string(value)
		} else {
			cell[name] = string(value)
		}
	}
	maps.DeleteFunc(cell, func(_, value string) bool { return value == "" })
	return cell, options
}

// Settings returns all of a result's settings.
func (r *Result) Settings() Settings {
	all, options := r.settings()
	maps.Copy(all, options)
	all["protocol"], all["seed"] = r.Protocol, strconv.FormatUint(r.Seed, 10)
	return all
}

// Setting returns one of them, or "".
func (r *Result) Setting(name string) string { return r.Settings()[name] }

// Names returns the names in order.
func (s Settings) Names() []string { return slices.Sorted(maps.Keys(s)) }

// Values returns those of the named settings, with "" for one that is missing.
func (s Settings) Values(names []string) (values []string) {
	for _, name := range names {
		values = append(values, s[name])
	}
	return values
}

// Key is equal for equal settings.
func (s Settings) Key() string {
	var key []byte
	for _, name := range s.Names() {
		key = strconv.AppendQuote(strconv.AppendQuote(key, name), s[name])
	}
	return string(key)
}

// Format lists the named settings that have a value.
func (s Settings) Format(names []string) string {
	var parts []string
	for _, name := range names {
		if value := s[name]; value != "" {
			parts = append(parts, name+"="+value)
		}
	}
	return strings.Join(parts, " ")
}

// Split returns the settings that all share, and the names of the rest.
func Split(all []Settings) (common Settings, varied []string) {
	common = Settings{}
	for _, s := range all {
		maps.Copy(common, s)
	}
	for _, name := range common.Names() {
		if slices.ContainsFunc(all, func(s Settings) bool { return s[name] != common[name] }) {
			varied = append(varied, name)
			delete(common, name)
		}
	}
	return common, varied
}

// Number returns a setting as a number, which for a duration is in seconds.
func Number(value string) (float64, bool) {
	if Value(value).IsNumber() {
		n, err := strconv.ParseFloat(value, 64)
		return n, err == nil
	}
	d, err := time.ParseDuration(value)
	return d.Seconds(), err == nil
}

// Order compares two values of a setting, as numbers if both are.
func Order(a, b string) int {
	x, isX := Number(a)
	y, isY := Number(b)
	if isX && isY {
		return cmp.Compare(x, y)
	}
	return cmp.Compare(a, b)
}

const smallestDefaultBatch = "10000"

// Compare groups results. Cells come in order of their settings, and entries in
// order of first appearance.
func Compare(results []*Result) *Comparison {
	c := &Comparison{}
	cells, entries := map[string]*Cell{}, map[[3]string]*Entry{}
	var settings []Settings
	options := map[string][]Settings{}
	batchVaries := slices.ContainsFunc(results, func(r *Result) bool {
		return r.DefaultBatch && r.Params["batch"] != smallestDefaultBatch
	})
	for _, r := range results {
		own, chosen := r.settings()
		if batchVaries && r.DefaultBatch {
			own["batch"] = "auto" // it is one setting, at any number of workers
		}
		key := [3]string{own.Key(), r.Protocol, chosen.Key()}
		if cells[key[0]] == nil {
			cells[key[0]] = &Cell{Settings: own}
			c.Cells, settings = append(c.Cells, cells[key[0]]), append(settings, own)
		}
		e := entries[key]
		if e == nil {
			e = &Entry{Protocol: r.Protocol, Options: chosen}
			entries[key], options[r.Protocol] = e, append(options[r.Protocol], chosen)
			cells[key[0]].Entries = append(cells[key[0]].Entries, e)
		}
		if r.Error == "" {
			e.Runs = append(e.Runs, r)
		} else {
			e.Failed = append(e.Failed, r)
		}
	}
	for _, all := range options {
		common, _ := Split(all)
		for _, chosen := range all {
			maps.DeleteFunc(chosen, func(name, _ string) bool { return common[name] != "" })
		}
	}
	c.Common, c.Swept = Split(settings)
	if i := slices.Index(c.Swept, "workload"); i > 0 {
		c.Swept = slices.Insert(slices.Delete(c.Swept, i, i+1), 0, "workload")
	}
	slices.SortStableFunc(c.Cells, func(a, b *Cell) int {
		for _, name := range c.Swept {
			if order := Order(a.Settings[name], b.Settings[name]); order != 0 {
				return order
			}
		}
		return 0
	})
	return c
}

// Name is the protocol, with the options that tell it from its other entries.
func (e *Entry) Name() string { return Rival{e.Protocol, e.Options}.Name() }

// Any returns one of the entry's runs, for what they have in common.
func (e *Entry) Any() *Result {
	if len(e.Runs) > 0 {
		return e.Runs[0]
	}
	return e.Failed[0]
}

// A Summary is a median with an interval: its 95% confidence interval from six
// runs up, and the range of the runs below that.
type Summary struct{ Median, Low, High float64 }

// LeastLead is the share that a difference must exceed, since repeats can agree by luck.
const LeastLead = 0.02

// Spread is half the interval, as a share of the median.
func (s Summary) Spread() float64 {
	if s.Median == 0 {
		return 0
	}
	return (s.High - s.Low) / 2 / s.Median
}

// Independent lists the entry's good runs without those that are copies of another. A simulated
// run is fixed by its seed and its timing, so a second such run is no second measurement.
func (e *Entry) Independent() (runs []*Result) {
	type origin struct {
		seed   uint64
		timing int
	}
	seen := map[origin]bool{}
	for _, r := range e.Runs {
		o := origin{seed: r.Seed}
		if r.TimingVaried {
			o.timing = r.Repeat
		}
		if !r.Simulated || !seen[o] {
			seen[o], runs = true, append(runs, r)
		}
	}
	return runs
}

// HasSpread reports whether the entry's runs say anything of how much its figures vary.
func (e *Entry) HasSpread() bool { return len(e.Independent()) > 1 }

// Summarize sums up a measure over the entry's independent runs.
func (e *Entry) Summarize(measure func(*Result) float64) Summary {
	if len(e.Runs) == 0 {
		return Summary{}
	}
	var values []float64
	for _, r := range e.Independent() {
		values = append(values, measure(r))
	}
	s := benchmath.AssumeNothing.Summary(benchmath.NewSample(values, &benchmath.DefaultThresholds), 0.95)
	return Summary{s.Center, max(s.Lo, slices.Min(values)), min(s.Hi, slices.Max(values))}
}

// Median is the median of a measure over the entry's good runs.
func (e *Entry) Median(measure func(*Result) float64) float64 { return e.Summarize(measure).Median }

// MaxLatency is the longest latency in any of the entry's good runs, in nanoseconds.
// A median would hide a transaction that starved in only one of them.
func (e *Entry) MaxLatency(of func(*Result) *Outcomes) (longest int64) {
	for _, r := range e.Runs {
		longest = max(longest, of(r).Latency.Max)
	}
	return longest
}

// Overall returns the outcomes of all of a run's transactions.
func Overall(r *Result) *Outcomes { return &r.Outcomes }

// Throughput is in transactions per second.
func (e *Entry) Throughput() Summary {
	return e.Summarize(func(r *Result) float64 { return r.TxnPerSec })
}

// Ranked lists the entries that can win, fastest first: the safe ones that have
// failed no check, and have the strongest isolation in the cell.
func (c *Cell) Ranked() []*Entry {
	ranked := slices.DeleteFunc(slices.Clone(c.Entries), func(e *Entry) bool { return len(e.Failed) > 0 || e.Any().Unsafe || c.outclasses(e) })
	speed := map[*Entry]float64{}
	for _, e := range ranked {
		speed[e] = e.Throughput().Median
	}
	slices.SortStableFunc(ranked, func(a, b *Entry) int { return cmp.Compare(speed[b], speed[a]) })
	return ranked
}

// outclasses reports whether the cell has a safe entry with stronger isolation than e's.
func (c *Cell) outclasses(e *Entry) bool {
	return slices.ContainsFunc(c.Entries, func(other *Entry) bool {
		return !other.Any().Unsafe && !e.Any().level().Implies(other.Any().level())
	})
}

// Shares returns each part's share of the whole over the entry's good runs, with
// the parts in order of first appearance.
func (e *Entry) Shares(parts func(*Result) []Span, whole func(*Result) float64) (names []string, shares []float64) {
	total := 0.0
	for _, r := range e.Runs {
		total += whole(r)
	}
	for _, r := range e.Runs {
		for _, span := range parts(r) {
			i := slices.Index(names, span.Name)
			if i < 0 {
				i, names, shares = len(names), append(names, span.Name), append(shares, 0)
			}
			if total > 0 {
				shares[i] += span.Seconds / total
			}
		}
	}
	return names, shares
}

// Sum adds up named counts over the entry's good runs, and lists the names by
// descending count.
func (e *Entry) Sum(counts func(*Result) map[string]int64) (names []string, sums map[string]int64) {
	sums = map[string]int64{}
	for _, r := range e.Runs {
		for name, n := range counts(r) {
			sums[name] += n
		}
	}
	return slices.SortedFunc(maps.Keys(sums), func(a, b string) int {
		return cmp.Or(cmp.Compare(sums[b], sums[a]), cmp.Compare(a, b))
	}), sums
}
