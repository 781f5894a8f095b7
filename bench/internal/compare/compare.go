// Package compare says whether a change helped: it sets two sets of results side by side, and can run
// two programs in turns to get them.
package compare

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/gather"
	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// The verdicts that are not about a difference.
const (
	identical = "identical"
	unclear   = "no clear difference"
)

// A Question is what is asked of two sets of results.
type Question struct {
	// Y names the measure.
	Y string
	// Drift is the share by which the machine may have changed between real runs that did not take turns.
	Drift float64
}

// A Comparison is the new results against the old.
type Comparison struct {
	drift   float64
	measure measure.Measure
	rows    []row
	changes []string
}

type row struct {
	*cell
	samples [2][]sample
	ratio   *ratio
	verdict string
	// same says that the runs are simulated, and have the same outcomes on both sides.
	same bool
}

// Folders compares a measure in two results folders.
func Folders(paths [2]string, q Question, tell func(format string, args ...any)) (*Comparison, error) {
	var sides [2][]*result.Result
	for side, path := range paths {
		runs, err := gather.Read([]string{path}, tell)
		if err != nil {
			return nil, err
		}
		gaps, _ := sweep.Missing(runs.Folders, nil)
		for _, gap := range gaps {
			tell("%s", gap.Summary)
		}
		sides[side] = runs.Results
	}
	return New(sides, q)
}

// New compares a measure in the old results and the new.
func New(sides [2][]*result.Result, q Question) (c *Comparison, err error) {
	all := slices.Concat(sides[:]...)
	sweep.FillDefaults(all)
	c = &Comparison{drift: q.Drift}
	if c.measure, err = measure.Find(q.Y, all); err != nil {
		return nil, fmt.Errorf("--y: %w", err)
	} else if c.measure.Parts != nil {
		return nil, fmt.Errorf("--y: %s is a breakdown; give one of its parts, such as %s", q.Y, c.measure.Parts[0].Name)
	}
	cells, changes, err := match(sides)
	if err != nil {
		return nil, err
	}
	matched := 0
	for _, cell := range cells {
		if c.rows = append(c.rows, row{cell: cell}); cell.sides[0] != nil && cell.sides[1] != nil {
			matched++
		}
	}
	if matched == 0 {
		return nil, errors.New("the two have no configuration in common; they vary in " + strings.Join(c.varied(), ", "))
	}
	for i := range c.rows {
		c.rows[i].judge(c.measure, matched, q.Drift)
	}
	c.changes = changes
	return c, nil
}

// judge fills in a row that is one of so many with two sides.
func (r *row) judge(m measure.Measure, rows int, drift float64) {
	for side, e := range r.sides {
		if e == nil {
			r.verdict = "only in " + sideNames[1-side]
			continue
		}
		if len(e.Failed) > 0 {
			r.verdict = "FAILED in " + sideNames[side]
		}
		for _, run := range e.Independent() {
			value, has := m.Of(run)
			if r.samples[side] = append(r.samples[side], sample{run, value}); !has {
				r.verdict, r.samples[side] = cmp.Or(r.verdict, "no "+m.Name+" in "+sideNames[side]), nil
				break
			}
		}
	}
	r.same = r.sameOutcomes()
	switch {
	case r.verdict != "":
	case r.same:
		r.verdict = identical
	case slices.ContainsFunc(slices.Concat(r.samples[:]...), func(s sample) bool { return s.value <= 0 }):
		r.verdict = "no ratio: a run has zero"
	default:
		r.ratio = new(ratioOf(r.samples[0], r.samples[1], rows, drift))
		r.verdict = r.ratio.verdict(m)
	}
}

// sameOutcomes compares all that a simulation fixes.
func (r *row) sameOutcomes() bool {
	var runs [2][]sample
	for side, e := range r.sides {
		if e == nil || len(e.Failed) > 0 || !e.Any().Simulated {
			return false
		}
		for _, run := range e.Independent() {
			runs[side] = append(runs[side], sample{run: run})
		}
	}
	all := pairs(runs[0], runs[1])
	return all != nil && !slices.ContainsFunc(all, func(p [2]sample) bool {
		a, b := p[0].run, p[1].run
		return a.Outcomes != b.Outcomes || a.Seconds != b.Seconds || !slices.Equal(a.Time, b.Time) || !slices.Equal(a.Transactions, b.Transactions) ||
			!maps.Equal(a.AbortCauses, b.AbortCauses) || !maps.Equal(a.Counters, b.Counters)
	})
}

func (r ratio) verdict(m measure.Measure) string {
	switch {
	case math.IsNaN(r.Low):
		return "not known: one run has no spread"
	case r.Low <= 1 && r.High >= 1, math.Abs(r.Median-1) <= result.LeastLead:
		return unclear
	}
	words := map[int][2]string{0: {"lower", "higher"}, 1: {"SLOWER", "faster"}, -1: {"lower", "HIGHER"}}[m.Better]
	if r.Median < 1 {
		return fmt.Sprintf("%.0f%% %s", 100*(1-r.Median), words[0])
	}
	return fmt.Sprintf("%.0f%% %s", 100*(r.Median-1), words[1])
}

// varied names the settings that tell the rows apart, with the protocol last.
func (c *Comparison) varied() []string {
	var all []result.Settings
	for _, r := range c.rows {
		all = append(all, r.settings)
	}
	_, names := splitWhereSet(all)
	return append(slices.DeleteFunc(names, func(name string) bool { return name == "protocol" }), "protocol")
}

// CheckIdentical returns an error unless every simulated run came out the same, and every real one ran.
func (c *Comparison) CheckIdentical() error {
	differ := 0
	for _, r := range c.rows {
		if !r.same && slices.ContainsFunc(r.sides[:], func(e *result.Entry) bool { return e == nil || len(e.Failed) > 0 || e.Any().Simulated }) {
			differ++
		}
	}
	if differ > 0 {
		return fmt.Errorf("%d of %d configurations did not come out the same", differ, len(c.rows))
	}
	return nil
}

func (r row) cells(varied []string) []string {
	cells := r.settings.Values(varied)
	var protocols, runs, notes []string
	for side, e := range r.sides {
		if cells = append(cells, "-"); e == nil {
			continue
		}
		if r.samples[side] != nil {
			cells[len(cells)-1] = texttable.Number(typical(r.samples[side]))
		}
		ordered.Add(&protocols, e.Protocol+e.Any().WeakMark())
		ordered.Add(&runs, fmt.Sprint(len(e.Independent())))
		for _, note := range texttable.Warnings(e) {
			ordered.Add(&notes, note)
		}
	}
	cells[len(varied)-1] = strings.Join(protocols, " to ")
	ratio, interval := "-", "-"
	if r.verdict == identical {
		ratio = "1.00"
	} else if r.ratio != nil {
		if ratio = fmt.Sprintf("%.2f", r.ratio.Median); !math.IsNaN(r.ratio.Low) {
			interval = bound(r.ratio.Low) + " to " + bound(r.ratio.High)
		}
	}
	return append(cells, ratio, interval, strings.Join(runs, "+"), strings.Join(append([]string{r.verdict}, notes...), "; "))
}

// bound writes one end of an interval, so that it shows which side of 1 it is on.
func bound(ratio float64) string {
	switch {
	case ratio > 100:
		return "over 100"
	case math.Abs(ratio-1) < 0.005:
		return fmt.Sprintf("%.4f", ratio)
	}
	return fmt.Sprintf("%.2f", ratio)
}

// typical is the geometric mean, whose ratio is the one that is judged. With a zero it is the plain mean.
func typical(samples []sample) float64 {
	var sum, sumOfLogs float64
	for _, s := range samples {
		sum, sumOfLogs = sum+s.value, sumOfLogs+math.Log(s.value)
	}
	if math.IsInf(sumOfLogs, 0) || math.IsNaN(sumOfLogs) {
		return sum / float64(len(samples))
	}
	return math.Exp(sumOfLogs / float64(len(samples)))
}

// String is what "contend compare" prints.
func (c *Comparison) String() string {
	varied := c.varied()
	t := texttable.New(c.measure.Label(), append(slices.Clone(varied), ">old", ">new", ">new/old", ">interval", ">runs", "verdict")...)
	var rows [][]string
	var machines, notes []string
	for _, change := range c.changes {
		notes = append(notes, "The two differ in "+change+".")
	}
	for _, r := range c.rows {
		rows = append(rows, r.cells(varied))
		if e := cmp.Or(r.sides[0], r.sides[1]); e.Any().Simulated {
			ordered.Add(&machines, e.Any().SimulatedOn())
		} else if r.ratio != nil && !r.ratio.paired {
			ordered.Add(&notes, fmt.Sprintf("The two did not run in turns, so the intervals allow for a --drift of %.3g%% in the machine's own speed.", 100*c.drift))
		}
		if r.ratio != nil && !math.IsNaN(r.ratio.Low) {
			ordered.Add(&notes, fmt.Sprintf("All the intervals hold together with %.0f%% confidence. More runs narrow them.", 100*confidence))
		}
	}
	if t.Add(rows...); machines != nil {
		t.Title += ", SIMULATED on " + strings.Join(machines, ", ")
	}
	text := t.String()
	for i, note := range notes {
		if i == 0 {
			text += "\n"
		}
		text += texttable.Plain(note) + "\n"
	}
	return text
}
