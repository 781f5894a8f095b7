package explain

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
	"github.com/contend-db/contend/internal/account"
)

// Tables sets out the explanations that some results have. Where a protocol has several runs,
// they are those of its median one.
func Tables(c *result.Comparison) []*texttable.Table {
	tables := []*texttable.Table{helps(c), causes(c), fought(c), waits(c), gaps(c)}
	return slices.DeleteFunc(tables, func(t *texttable.Table) bool { return len(t.Groups) == 0 })
}

// build makes a table that has some rows for each explained protocol.
func build(c *result.Comparison, title string, columns []string, rows func(*result.Result) [][]string) *texttable.Table {
	t := texttable.ByProtocol(c, title, columns)
	for _, cell := range c.Cells {
		for _, e := range cell.Entries {
			var group [][]string
			if r := typical(e); r != nil && r.Seconds > 0 {
				for _, row := range rows(r) {
					group = append(group, slices.Concat(cell.Settings.Values(c.Swept), []string{e.Name()}, row))
				}
			}
			t.Add(group...)
		}
	}
	return t
}

func share(seconds float64, r *result.Result) string { return texttable.Percent(seconds / r.Seconds) }

func count(n int64) string { return texttable.Count(float64(n)) }

// leastGain is the change in throughput below which none is claimed, however quiet the other runs were.
const leastGain = 0.03

func helps(c *result.Comparison) *texttable.Table {
	t := build(c, "What would help", []string{"without", ">its share of the time", ">speed-up", ""}, func(r *result.Result) (rows [][]string) {
		for _, h := range r.Explanation.Helps {
			speedUp, remark := fmt.Sprintf("%.2f", h.SpeedUp), ""
			if noise := max(r.Explanation.Noise, leastGain); h.Error != "" {
				speedUp, remark = "-", "that run failed: "+h.Error
			} else if math.Abs(h.SpeedUp-1) <= noise {
				remark = "within the noise of " + texttable.Spread(noise)
			}
			rows = append(rows, []string{h.Without, share(h.Seconds, r), speedUp, remark})
		}
		return rows
	})
	t.Footnote = "Each line is the same seed run again with one cost removed. Single things in the protocol come first, and then wider costs."
	return t
}

// causesOf adds a run's costs up by cause, in a fixed order for a simulated run.
func causesOf(r *result.Result) (names []string, seconds map[string]float64) {
	seconds = map[string]float64{}
	for cause := range account.Causes {
		if r.Simulated {
			names = append(names, cause.String())
		}
	}
	for _, cost := range r.Explanation.Costs {
		ordered.Add(&names, cost.Cause)
		seconds[cost.Cause] += cost.Seconds
	}
	return names, seconds
}

func causes(c *result.Comparison) *texttable.Table {
	const mostParts, leastPart = 3, 0.001
	return build(c, "Where the cores' time went", []string{"cause", ">share", "most of it"}, func(r *result.Result) (rows [][]string) {
		names, seconds := causesOf(r)
		for _, cause := range names {
			var parts []string
			for _, cost := range r.Explanation.Costs {
				if cost.Cause == cause && cost.Of != "" && len(parts) < mostParts && cost.Seconds >= leastPart*r.Seconds {
					parts = append(parts, cost.Of+" "+share(cost.Seconds, r))
				}
			}
			if seconds[cause] > 0 {
				rows = append(rows, []string{cause, share(seconds[cause], r), strings.Join(parts, ", ")})
			}
		}
		return rows
	})
}

func fought(c *result.Comparison) *texttable.Table {
	columns := []string{"what", ">waits", ">waiting", ">aborts"}
	simulated := result.SimulatedMark(c.Cells) != ""
	if simulated {
		columns = slices.Concat(columns[:1], []string{">transfers", ">moving", ">queued"}, columns[1:], []string{""})
	}
	t := build(c, "What was fought over", columns, func(r *result.Result) (rows [][]string) {
		for _, f := range r.Explanation.Fights {
			row := []string{f.Name, count(f.Waits), share(f.WaitedSeconds, r), count(f.Aborts)}
			if simulated {
				row = slices.Concat(row[:1], []string{count(f.Transfers), share(f.TransferSeconds, r), share(f.QueuedSeconds, r)}, row[1:], []string{falseSharing(f)})
			}
			rows = append(rows, row)
		}
		return rows
	})
	t.Footnote = "A percentage is of all the cores' time."
	return t
}

func falseSharing(f result.Fight) string {
	if 2*f.FalseSharing <= f.Transfers {
		return ""
	}
	return texttable.Percent(float64(f.FalseSharing)/float64(f.Transfers)) + " of the transfers are false sharing"
}

func waits(c *result.Comparison) *texttable.Table {
	return build(c, "What the workers waited for", []string{"reason", ">waits", ">each", ">share"}, func(r *result.Result) (rows [][]string) {
		for _, w := range r.Explanation.Waits {
			each := 1e9 * w.Seconds * float64(r.Workers) / float64(max(w.Count, 1))
			rows = append(rows, []string{w.Reason, count(w.Count), texttable.Time(each), share(w.Seconds, r)})
		}
		return rows
	})
}

func gaps(c *result.Comparison) *texttable.Table {
	columns := []string{"against", "cause", "of", ">its time", ">theirs", ">share of the gap"}
	t := texttable.ByProtocol(c, "What makes the gap to the fastest", columns)
	for _, cell := range c.Cells {
		for _, gap := range gapsOf(c, cell) {
			var whole float64
			for _, d := range gap.Differences {
				whole += d.SlowerNs - d.FasterNs
			}
			var group [][]string
			for _, d := range gap.Differences {
				part := "-"
				if whole > 0 {
					part = texttable.Percent((d.SlowerNs - d.FasterNs) / whole)
				}
				group = append(group, append(cell.Settings.Values(c.Swept), gap.Slower, gap.Faster, d.Cause, d.Of, texttable.Time(d.SlowerNs), texttable.Time(d.FasterNs), part))
			}
			t.Add(group...)
		}
	}
	t.Footnote = "A time is the cores' for each commit. A share below zero is a cost that the slower protocol has less of."
	return t
}
