package costs

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// What a model must reach.
const (
	maxMedianError = 0.20
	clearLead      = 1.25
)

// A pair is one protocol's throughput, real and simulated.
type pair struct {
	name            string
	real, simulated float64
}

// beside arranges the real runs, and finds the simulated cell that has the settings of each real one.
func beside(results []*result.Result) (onThreads *result.Comparison, twins map[*result.Cell]*result.Cell) {
	only := func(simulated bool) *result.Comparison {
		return result.Compare(slices.DeleteFunc(slices.Clone(results), func(r *result.Result) bool { return r.Simulated != simulated }))
	}
	onThreads, twins = only(false), map[*result.Cell]*result.Cell{}
	simulated := map[string]*result.Cell{}
	for _, cell := range only(true).Cells {
		simulated[cell.Settings.Format(onThreads.Swept)] = cell
	}
	for _, cell := range onThreads.Cells {
		twins[cell] = simulated[cell.Settings.Format(onThreads.Swept)]
	}
	return onThreads, twins
}

// throughputOf returns that of an entry of a cell, or zero if either is missing.
func throughputOf(cell *result.Cell, name string) float64 {
	if cell == nil {
		return 0
	}
	for _, e := range cell.Entries {
		if e.Name() == name {
			return e.Throughput().Median
		}
	}
	return 0
}

// Agreement sets simulated runs beside the real ones of the same settings. Its
// error says that the model is not to be trusted on this machine.
func Agreement(results []*result.Result) (string, error) {
	onThreads, twins := beside(results)
	t := texttable.New("", "workload", "theta", "partitions", "workers", "protocol", ">real txn/s", ">simulated txn/s", ">error")
	var errs []float64
	var winners, orders [2]int // clear cases, and those that the simulator got right
	for _, cell := range onThreads.Cells {
		var pairs []pair
		var rows [][]string
		for _, e := range cell.Ranked() {
			p := pair{e.Name(), e.Throughput().Median, throughputOf(twins[cell], e.Name())}
			pairs, errs = append(pairs, p), append(errs, math.Abs(p.simulated/p.real-1))
			s := cell.Settings
			rows = append(rows, []string{s["workload"], s["theta"], s["partitions"], s["workers"], p.name,
				texttable.Count(p.real), texttable.Count(p.simulated), fmt.Sprintf("%+.0f%%", 100*(p.simulated/p.real-1))})
		}
		t.Add(rows...)
		for i, a := range pairs {
			for _, b := range pairs[i+1:] {
				score(&orders, a.real > clearLead*b.real, a.simulated > b.simulated)
			}
		}
		if len(pairs) > 1 {
			beaten := slices.ContainsFunc(pairs, func(p pair) bool { return p.simulated > pairs[0].simulated })
			score(&winners, pairs[0].real > clearLead*pairs[1].real, !beaten)
		}
	}
	if len(errs) == 0 {
		return "", errors.New("there are no runs to compare")
	}
	text := fmt.Sprintf("%v\nOver %d configurations the median error is %s, and the largest %s.\n"+
		"Where the real winner leads by over 25%%, the simulator picks it in %d of %d.\n"+
		"Of the pairs of protocols that are over 25%% apart, it orders %d of %d rightly.\n",
		t, len(errs), texttable.Percent(median(errs)), texttable.Percent(slices.Max(errs)), winners[1], winners[0], orders[1], orders[0])
	if median(errs) > maxMedianError || winners[1] < winners[0] {
		return text, errors.New(`the model does not fit this machine; "contend calibrate" measures one for --model`)
	}
	return text, nil
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

func score(counts *[2]int, isClear, right bool) {
	if isClear {
		if counts[0]++; right {
			counts[1]++
		}
	}
}
