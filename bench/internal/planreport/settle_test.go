package planreport

import (
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/rig"
)

func TestAMarginIsGivenOnlyOnceItHasSettled(t *testing.T) {
	for name, c := range map[string]struct {
		txns int
		// The batch protocol's margins with three timings, and on the first half.
		margins     [4]float64
		want        string
		recommended bool
	}{
		"too few for the workers": {1500, [4]float64{3, 3, 3, 3}, "No margin can be given: the trace is too short. It has 1,500", false},
		"steady":                  {5000, [4]float64{2.1, 2, 1.9, 2.2}, "Winner: batch, at 2.00 times", true},
		"still falling":           {5000, [4]float64{2, 2, 2, 3}, "at 2.00 to 3.00 times the throughput of plain; the trace is too short", true},
		"one lucky timing":        {5000, [4]float64{3, 1.05, 1.05, 1}, "No margin can be given: the trace is too short, or too uneven", false},
		"the rival was unlucky":   {5000, [4]float64{1.01, 1 / 1.06, 0.9, 1}, "Winner: plain, at 1.06 times the throughput of batch, which is a tie", false},
	} {
		o := &Report{Protocol: "batch", Workers: 16}
		o.Txns = c.txns
		first := []*result.Result{{Protocol: "batch", TxnPerSec: c.margins[0], Plan: new(result.Plan)}, {Protocol: "plain", TxnPerSec: 1}}
		rig.Must(t, o.Judge(first, func(_, _ string, txns int64, repeat int) (float64, error) {
			if txns == int64(c.txns/2) {
				return c.margins[3], nil
			}
			return c.margins[repeat-1], nil
		}))
		if got := o.Race.String(); !strings.Contains(got, c.want) || o.Race.Recommended != c.recommended {
			t.Errorf("%s: recommended is %v, and it says:\n%s", name, o.Race.Recommended, got)
		}
	}
}
