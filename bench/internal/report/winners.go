package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/texttable"
)

func ties(best, other *result.Entry) bool {
	a, b := best.Throughput(), other.Throughput()
	return b.High >= a.Low || a.Median <= b.Median*(1+result.LeastLead)
}

// A verdict is one cell's row in the table of winners.
type verdict struct {
	fastest, speed, lead string
	notes                []string
	// outcome is what the section's summary counts it under.
	outcome string
}

// judge finds the fastest of a cell's ranked entries, and those that tie with it.
func judge(cell *result.Cell, ranked []*result.Entry) verdict {
	best := ranked[0]
	v := verdict{speed: texttable.Count(best.Throughput().Median)}
	if len(ranked) > 1 && slices.ContainsFunc(ranked, func(e *result.Entry) bool { return !e.HasSpread() }) {
		return withoutSpread(cell, ranked)
	}
	var leaders []string
	var slower []*result.Entry
	for _, e := range ranked {
		if e == best || ties(best, e) {
			leaders = append(leaders, e.Name())
			for _, note := range texttable.Notes(e) {
				ordered.Add(&v.notes, note)
			}
			continue
		}
		slower = append(slower, e)
		if slices.Contains(texttable.Notes(e), texttable.Disturbed) {
			ordered.Add(&v.notes, "a slower protocol was DISTURBED by other work")
		}
	}
	switch {
	case len(leaders) > 1:
		v.fastest, v.outcome = "tie: "+strings.Join(leaders, ", "), "a tie in"
	case len(ranked) == 1:
		v.fastest, v.outcome = best.Name(), best.Name()+" ran alone in"
	default:
		v.fastest, v.outcome = best.Name(), best.Name()+" won"
	}
	if cell.Incomplete() {
		v.fastest, v.outcome = "so far: "+v.fastest, "runs are missing in"
	}
	if len(slower) > 0 && slower[0].Throughput().Median > 0 {
		v.lead = fmt.Sprintf("%.2fx over %s", best.Throughput().Median/slower[0].Throughput().Median, slower[0].Name())
	}
	if !best.HasSpread() {
		v.notes = append(v.notes, oneRun)
	}
	return v
}

const oneRun = "one run has no known spread: give --repeat 3 or more"

// withoutSpread is the verdict where some entry has run only once. A winner needs a lead
// beyond the spread, so there is none.
func withoutSpread(cell *result.Cell, ranked []*result.Entry) verdict {
	first, second := ranked[0].Throughput().Median, ranked[1].Throughput().Median
	v := verdict{fastest: "not known", speed: texttable.Count(first), notes: texttable.Notes(ranked[0]), outcome: "no winner, since one run has no known spread, in"}
	if second > 0 {
		v.lead = fmt.Sprintf("%s had %.2fx of %s", ranked[0].Name(), first/second, ranked[1].Name())
	}
	if cell.Incomplete() {
		v.outcome = "runs are missing in"
	}
	v.notes = append(v.notes, oneRun)
	return v
}

// winners says which safe protocol won each cell, and how often each did.
func winners(c *result.Comparison) (*texttable.Table, string) {
	t := texttable.New("", slices.Concat(c.Swept, []string{"fastest", ">txn/s", "lead", "notes"})...)
	var outcomes []string
	counts := map[string]int{}
	for _, cell := range c.Cells {
		var v verdict
		switch ranked := cell.Ranked(); {
		case len(cell.Missing) > 0:
			v = verdict{fastest: "not known", notes: []string{"MISSING: " + strings.Join(cell.Missing, ", ")}, outcome: "a rival is missing in"}
		case len(ranked) > 0:
			v = judge(cell, ranked)
		default:
			continue
		}
		t.Add(append(cell.Settings.Values(c.Swept), v.fastest, v.speed, v.lead, strings.Join(v.notes, ", ")))
		ordered.Add(&outcomes, v.outcome)
		counts[v.outcome]++
	}
	if len(outcomes) == 0 {
		return t, "no safe protocol has a good run"
	}
	slices.SortStableFunc(outcomes, func(a, b string) int { return counts[b] - counts[a] })
	for i, outcome := range outcomes {
		outcomes[i] = fmt.Sprintf("%s %d of %d", outcome, counts[outcome], len(t.Groups))
	}
	return t, strings.Join(outcomes, "; ")
}

// undecided tells of the comparisons that lack a rival, if there are any.
func undecided(sections []*section) []sweep.Gap {
	var rivals []string
	lacking, all := 0, 0
	for _, s := range sections {
		for _, cell := range s.Cells {
			all++
			if len(cell.Missing) > 0 {
				lacking++
			}
			for _, name := range cell.Missing {
				ordered.Add(&rivals, name)
			}
		}
	}
	if lacking == 0 {
		return nil
	}
	return []sweep.Gap{{Summary: fmt.Sprintf("No winner is named in %d of %d comparisons, for lack of a rival: %s.", lacking, all, strings.Join(rivals, ", "))}}
}
