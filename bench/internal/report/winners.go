package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/table"
)

// Repeats can agree by luck, so a lead must also be larger than this. One real run
// shows nothing of the noise, and needs more.
const (
	leastLead    = 0.02
	leastLeadOne = 0.10
)

func ties(best, other *result.Entry) bool {
	a, b, lead := best.Throughput(), other.Throughput(), leastLead
	if min(len(best.Runs), len(other.Runs)) == 1 && !best.Any().Simulated {
		lead = leastLeadOne
	}
	return b.High >= a.Low || a.Median <= b.Median*(1+lead)
}

// winners says which safe protocol won each cell, and how often each did.
func winners(c *result.Comparison) (*table.Table, string) {
	t := table.New("", slices.Concat(c.Swept, []string{"fastest", ">txn/s", "lead", "notes"})...)
	var names []string
	wins := map[string]int{}
	for _, cell := range c.Cells {
		ranked := cell.Ranked()
		if len(ranked) == 0 {
			continue
		}
		best, rest := ranked[0], slices.Clone(ranked[1:])
		var leaders, notes, row []string
		for _, e := range ranked {
			if e == best || ties(best, e) {
				leaders, rest = append(leaders, e.Name()), slices.DeleteFunc(rest, func(other *result.Entry) bool { return other == e })
				for _, note := range table.Notes(e) {
					place(&notes, note)
				}
			} else if slices.Contains(table.Notes(e), table.Disturbed) {
				place(&notes, "a slower protocol was DISTURBED by other work")
			}
		}
		verdict, lead, outcome := leaders[0], "", leaders[0]+" won"
		if len(leaders) > 1 {
			verdict, outcome = "tie: "+strings.Join(leaders, ", "), "a tie in"
		} else if len(ranked) == 1 {
			outcome = leaders[0] + " ran alone in"
		}
		if len(rest) > 0 && rest[0].Throughput().Median > 0 {
			lead = fmt.Sprintf("%.2fx over %s", best.Throughput().Median/rest[0].Throughput().Median, rest[0].Name())
		}
		if len(best.Runs) == 1 && !best.Any().Simulated {
			notes = append(notes, "one run: the noise is unknown")
		}
		for _, name := range c.Swept {
			row = append(row, cell.Settings[name])
		}
		t.Add(append(row, verdict, table.Count(best.Throughput().Median), lead, strings.Join(notes, ", ")))
		place(&names, outcome)
		wins[outcome]++
	}
	slices.SortStableFunc(names, func(a, b string) int { return wins[b] - wins[a] })
	for i, name := range names {
		names[i] = fmt.Sprintf("%s %d of %d", name, wins[name], len(t.Groups))
	}
	if len(names) == 0 {
		return t, "no safe protocol has a good run"
	}
	return t, strings.Join(names, "; ")
}
