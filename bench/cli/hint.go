package cli

import (
	"slices"

	"github.com/contend-db/contend/bench/internal/result"
)

// fewConflictsNote explains a race that had too few conflicts to tell its protocols apart.
// It is empty for any other.
func fewConflictsNote(results []*result.Result) string {
	const rareAborts, littleLost = 0.1, 0.15
	baselines := 0
	for _, cell := range result.Compare(results).Cells {
		for _, e := range cell.Ranked() {
			if e.Any().Plan != nil {
				continue // it waits at its barriers, conflicts or not
			}
			aborts := e.Median(func(r *result.Result) float64 { return r.AbortRate() })
			lost := e.Median(func(r *result.Result) float64 { return r.TimeShare(result.LostTime...) })
			if aborts > rareAborts || lost > littleLost {
				return ""
			}
			baselines++
		}
	}
	if baselines < 2 || results[0].Protocol == results[1].Protocol {
		return ""
	}
	note := "Few transactions conflicted, so the protocols differ only by their overheads."
	if flags := moreContention(results); flags != "" {
		note += " To see contention, try these flags:\n  " + flags
	}
	return note + "\n\n"
}

// hotter has flags that make each built-in workload's transactions meet more often.
var hotter = map[string]string{
	"ycsb":      " --partitions 16 --theta 1.2 --rows 1M --txns 30k",
	"tpcc":      " --warehouses 1 --txns 30k",
	"smallbank": " --hot-accounts 10",
	"trace":     " --loop",
}

// moreContention returns flags that give the same workload more conflicts. It has none for a
// workload that may only read, such as a trace, once that has run on many workers.
func moreContention(results []*result.Result) string {
	const many = 16
	r := results[0]
	flags := hotter[r.Workload]
	if r.Params["ycsb-file"] != "" {
		flags = "" // the file says what the workload is
	}
	onMany := slices.ContainsFunc(results, func(r *result.Result) bool { return r.Workers >= many && !r.Oversubscribed })
	if onMany && (flags == "" || r.Workload == "trace") {
		return ""
	}
	return "--simulate --workers 16" + flags
}
