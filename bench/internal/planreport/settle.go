package planreport

import (
	"slices"
)

// A short run is mostly its start and its end. One worker that is still backing off when the
// others have finished can then triple a margin. So a margin counts only if the trace is long
// enough for all the workers, and if the race of the two finalists comes out about the same with
// other timings and with half of the transactions.

const (
	// MostRaced bounds the transactions that are simulated.
	MostRaced = 100_000

	leastTxns          = 1000
	leastTxnsPerWorker = 100
	timings            = 3
	// mostDrift is the factor by which those races may differ from the margin.
	mostDrift = 1.15
)

// A Rerun simulates two protocols on the first transactions of the trace, with the timing of
// a repeat. It returns the first one's throughput over the second one's.
type Rerun func(first, second string, txns int64, repeat int) (margin float64, err error)

func (r *Race) leastTxns() int { return min(max(leastTxns, leastTxnsPerWorker*r.workers), MostRaced) }

// decided reports whether the races agree on the margin, or at least on a clear winner.
func (r *Race) decided() bool { return r.Settled || r.Lowest >= tie }

// settle replaces the margin of one race of so many transactions with the median of several.
func (r *Race) settle(txns int, rerun Rerun) error {
	if txns < r.leastTxns() {
		return nil
	}
	margins := []float64{r.Margin}
	for repeat := 2; repeat <= timings; repeat++ {
		margin, err := rerun(r.Winner, r.Rival, int64(txns), repeat)
		if err != nil {
			return err
		}
		margins = append(margins, margin)
	}
	half, err := rerun(r.Winner, r.Rival, int64(txns/2), 1)
	if err != nil {
		return err
	}
	slices.Sort(margins)
	r.Margin, r.Lowest, r.Highest = margins[timings/2], min(margins[0], half), max(margins[timings-1], half)
	r.Settled = r.Lowest >= r.Margin/mostDrift && r.Highest <= r.Margin*mostDrift
	if r.Margin < 1 {
		r.Winner, r.Rival = r.Rival, r.Winner
		r.Margin, r.Lowest, r.Highest = 1/r.Margin, 1/r.Highest, 1/r.Lowest
	}
	return nil
}
