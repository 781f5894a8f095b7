package report

import (
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
)

func TestAWinnerNeedsALeadBeyondAKnownSpread(t *testing.T) {
	for name, c := range map[string]struct {
		a, b    []float64
		copies  bool // the runs were simulated with no variation of their timing
		fastest string
	}{
		"single runs, close":     {a: []float64{1021}, b: []float64{1000}, fastest: "not known"},
		"single runs, far apart": {a: []float64{3000}, b: []float64{1000}, fastest: "not known"},
		"copies of one run":      {a: []float64{1100, 1100}, b: []float64{1000, 1000}, copies: true, fastest: "not known"},
		"within the spread":      {a: []float64{1100, 990, 1200}, b: []float64{1000, 900, 950}, fastest: "tie: a, b"},
		"beyond the spread":      {a: []float64{1100, 1050, 1200}, b: []float64{1000, 900, 950}, fastest: "a"},
	} {
		var results []*result.Result
		for protocol, speeds := range map[string][]float64{"a": c.a, "b": c.b} {
			for i, speed := range speeds {
				results = append(results, &result.Result{Protocol: protocol, Repeat: i + 1, TxnPerSec: speed, Simulated: true, TimingVaried: !c.copies})
			}
		}
		table, summary := winners(result.Compare(results))
		row := table.Groups[0][0]
		if unknown := c.fastest == "not known"; row[0] != c.fastest || strings.Contains(summary, "no known spread") != unknown {
			t.Errorf("%s: the page has %q, and sums that up as %q", name, row, summary)
		}
	}
}
