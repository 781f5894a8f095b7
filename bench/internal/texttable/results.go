package texttable

import (
	"fmt"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
)

var outcomeColumns = []string{">aborts/commit", ">p50", ">p99", ">p99.9", ">max"}

func outcomeCells(e *result.Entry, of func(*result.Result) *result.Outcomes) []string {
	// A percentile is left out unless at least one transaction lies above it.
	latency := func(least float64, pick func(result.Latency) int64) string {
		if e.Median(func(r *result.Result) float64 { return float64(of(r).Commits + of(r).Rollbacks) }) < least {
			return "-"
		}
		return Time(e.Median(func(r *result.Result) float64 { return float64(pick(of(r).Latency)) }))
	}
	return []string{
		fmt.Sprintf("%.3f", e.Median(func(r *result.Result) float64 { return of(r).AbortRate() })),
		latency(1, func(l result.Latency) int64 { return l.P50 }),
		latency(100, func(l result.Latency) int64 { return l.P99 }),
		latency(1000, func(l result.Latency) int64 { return l.P999 }),
		Time(float64(e.MaxLatency(of))),
	}
}

// Main is the table of throughput and latency, as medians over the repeats. Only the
// maximum latency is the greatest of them. A cell that lacks a rival has no best.
func Main(c *result.Comparison) *Table {
	best := map[*result.Cell]float64{}
	for _, cell := range c.Cells {
		if ranked := cell.Ranked(); len(ranked) > 0 && len(cell.Missing) == 0 {
			best[cell] = ranked[0].Throughput().Median
		}
	}
	columns := slices.Concat([]string{">txn/s", ">spread", ">vs best"}, outcomeColumns, []string{">runs", "notes"})
	t := build(c, "", columns, func(cell *result.Cell, e *result.Entry) [][]string {
		row := slices.Repeat([]string{"-"}, len(columns)-2)
		if speed := e.Throughput(); len(e.Runs) > 0 {
			row[0] = Count(speed.Median)
			if e.HasSpread() {
				row[1] = Spread(speed.Spread())
			}
			if best[cell] > 0 {
				row[2] = fmt.Sprintf("%.2f", speed.Median/best[cell])
			}
			copy(row[3:], outcomeCells(e, result.Overall))
		}
		return [][]string{append(row, fmt.Sprint(len(e.Runs)), strings.Join(Notes(e), ", "))}
	})
	for i, cell := range c.Cells {
		for _, name := range cell.Missing {
			blanks := slices.Repeat([]string{"-"}, len(columns)-2)
			t.Groups[i] = append(t.Groups[i], slices.Concat(cell.Settings.Values(c.Swept), []string{name}, blanks, []string{"0", "MISSING"}))
		}
	}
	t.Footnote = missesNote(c)
	return t
}

// missesNote gives each protocol's misses per committed transaction, or is empty if
// there were none. In a sweep it gives the range over the protocol's rows.
func missesNote(c *result.Comparison) string {
	var names []string
	rates := map[string][]float64{}
	missed := false
	for _, cell := range c.Cells {
		for _, e := range cell.Entries {
			misses := total(e, func(r *result.Result) int64 { return r.Misses })
			commits := total(e, func(r *result.Result) int64 { return r.Commits })
			if commits == 0 {
				continue
			}
			missed = missed || misses > 0
			if rates[e.Name()] == nil {
				names = append(names, e.Name())
			}
			rates[e.Name()] = append(rates[e.Name()], float64(misses)/float64(commits))
		}
	}
	if !missed {
		return ""
	}
	var parts []string
	for _, name := range names {
		text := fmt.Sprintf("%.3g", slices.Min(rates[name]))
		if most := fmt.Sprintf("%.3g", slices.Max(rates[name])); most != text {
			text += " to " + most
		}
		parts = append(parts, name+" "+text)
	}
	return "Misses (reads and writes that found no row) per transaction: " + strings.Join(parts, ", ") + "."
}

// Disturbed is the note that also spoils a comparison with its entry.
const Disturbed = "DISTURBED: other work took its cores"

// shortestRun is the seconds below which starting the workers, or one interrupt, is a large
// part of a real run.
const shortestRun = 0.005

// total adds up a count over an entry's good runs.
func total(e *result.Entry, count func(*result.Result) int64) (sum int64) {
	for _, r := range e.Runs {
		sum += count(r)
	}
	return sum
}

// Notes lists what a reader must know before quoting an entry's figures.
func Notes(e *result.Entry) (notes []string) {
	note := func(text string, applies func(*result.Result) bool) {
		if slices.ContainsFunc(e.Runs, applies) || slices.ContainsFunc(e.Failed, applies) {
			notes = append(notes, text)
		}
	}
	note(fmt.Sprintf("%d FAILED", len(e.Failed)), func(r *result.Result) bool { return r.Error != "" })
	if e.MissingRuns > 0 {
		notes = append(notes, fmt.Sprintf("INCOMPLETE: %d more to run", e.MissingRuns))
	}
	note("UNSAFE", func(r *result.Result) bool { return r.Unsafe })
	note("WEAKER: "+e.Any().Isolation, func(r *result.Result) bool { return r.Isolation != "" })
	for _, r := range e.Runs {
		for _, anomaly := range r.Admitted {
			ordered.Add(&notes, "shows "+anomaly)
		}
	}
	note("SIMULATED on "+e.Any().SimulatedOn(), func(r *result.Result) bool { return r.Simulated })
	note("more workers than the model's machine has CPUs", func(r *result.Result) bool { return r.BeyondMachine })
	if copies := len(e.Runs) - len(e.Independent()); copies > 0 {
		notes = append(notes, fmt.Sprintf("%d of the runs are copies of others", copies))
	}
	note("verified (recording costs time)", func(r *result.Result) bool { return r.Verified && len(e.Failed) == 0 })
	note("observed (which costs time)", func(r *result.Result) bool { return r.Observed })
	note("durable", func(r *result.Result) bool { return r.Durable })
	note("oversubscribed: more workers than cores", func(r *result.Result) bool { return r.Oversubscribed })
	note(Disturbed, func(r *result.Result) bool { return r.Disturbed })
	note("OVERLOADED: it fell behind --rate", func(r *result.Result) bool { return r.OpenLoop != nil && r.OpenLoop.Overloaded })
	if n := total(e, func(r *result.Result) int64 { return r.GivenUp }); n > 0 {
		share := float64(n) / float64(total(e, (*result.Result).Ended))
		notes = append(notes, fmt.Sprintf("GAVE UP %s transactions (%.3g%%), which have no latency", Count(float64(n)), 100*share))
	}
	if n := total(e, func(r *result.Result) int64 { return r.Starved }); n > 0 {
		notes = append(notes, fmt.Sprintf("STARVED: %s finished only once their rivals had stopped", Count(float64(n))))
	}
	note("RAN PAST --duration", (*result.Result).Overran)
	note("too short to time", func(r *result.Result) bool { return !r.Simulated && r.Error == "" && r.Seconds < shortestRun })
	note("latency over the histogram's ceiling", func(r *result.Result) bool { return r.Latency.Overflow > 0 })
	return notes
}

// Warnings is Notes without those that a figure shows by itself, or that say nothing is wrong.
func Warnings(e *result.Entry) []string {
	return slices.DeleteFunc(Notes(e), func(note string) bool {
		word, _, _ := strings.Cut(note, " ")
		return slices.Contains([]string{"SIMULATED", "UNSAFE", "WEAKER:", "durable"}, word)
	})
}

// Details are the further tables that the results have rows for.
func Details(c *result.Comparison) []*Table {
	tables := []*Table{times(c), aborts(c), plans(c), transactions(c), declarations(c), stores(c)}
	return slices.DeleteFunc(tables, func(t *Table) bool { return len(t.Groups) == 0 })
}

const plansTitle = "Plans: means per batch, and shares of the run's time"

func seconds(r *result.Result) float64 { return r.Seconds }

func listShares(names []string, shares []float64) string {
	var parts []string
	for i, name := range names {
		parts = append(parts, name+" "+Percent(shares[i]))
	}
	return strings.Join(parts, ", ")
}

// listCounts gives the largest few counts, each as a share of the total.
func listCounts(e *result.Entry, total int64, counts func(*result.Result) map[string]int64) string {
	names, sums := e.Sum(counts)
	names = names[:min(len(names), 3)]
	var shares []float64
	for _, name := range names {
		shares = append(shares, float64(sums[name])/float64(max(total, 1)))
	}
	return listShares(names, shares)
}

func plans(c *result.Comparison) *Table {
	return build(c, plansTitle, []string{"", ""}, func(_ *result.Cell, e *result.Entry) [][]string {
		if len(e.Runs) == 0 || slices.ContainsFunc(e.Runs, func(r *result.Result) bool { return r.Plan == nil }) {
			return nil
		}
		of := func(measure func(*result.Plan) float64) float64 {
			return e.Median(func(r *result.Result) float64 { return measure(r.Plan) })
		}
		batches := total(e, func(r *result.Result) int64 { return r.Plan.Batches })
		rows := [][]string{
			{"clusters", fmt.Sprintf("%.1f, of %s to %s transactions (median %s); residual %s",
				of(func(p *result.Plan) float64 { return p.Clusters }),
				Count(of(func(p *result.Plan) float64 { return p.Smallest })),
				Count(of(func(p *result.Plan) float64 { return p.Largest })),
				Count(of(func(p *result.Plan) float64 { return p.Median })),
				Percent(of(func(p *result.Plan) float64 { return p.ResidualShare })))},
			{"phases", listShares(e.Shares(func(r *result.Result) []result.Span { return r.Plan.Phases }, seconds))},
			{"stages", listShares(e.Shares(func(r *result.Result) []result.Span { return r.Plan.Stages }, seconds))},
			{"fallbacks", listCounts(e, batches, func(r *result.Result) map[string]int64 { return r.Plan.Fallbacks })},
		}
		if of(func(p *result.Plan) float64 { return p.Clusters }) == 0 {
			rows = rows[1:] // all ran under the protocol, so nothing is a residual
		}
		return slices.DeleteFunc(rows, func(row []string) bool { return row[1] == "" })
	})
}

func transactions(c *result.Comparison) *Table {
	columns := slices.Concat([]string{"type", ">txn/s", ">rolled back"}, outcomeColumns)
	return build(c, "By type of transaction", columns, func(_ *result.Cell, e *result.Entry) (rows [][]string) {
		types := e.Any().Transactions
		if len(e.Runs) == 0 || len(types) < 2 || slices.ContainsFunc(e.Runs, func(r *result.Result) bool { return len(r.Transactions) != len(types) }) {
			return nil
		}
		for i, t := range types {
			of := func(r *result.Result) *result.Outcomes { return &r.Transactions[i].Outcomes }
			rows = append(rows, append([]string{
				t.Name,
				Count(e.Median(func(r *result.Result) float64 { return float64(of(r).Commits) / r.Seconds })),
				Percent(e.Median(func(r *result.Result) float64 {
					return float64(of(r).Rollbacks) / float64(max(of(r).Ended(), 1))
				})),
			}, outcomeCells(e, of)...))
		}
		return rows
	})
}

func declarations(c *result.Comparison) *Table {
	columns := []string{">reconnaissances", ">stale", ">ran alone"}
	return build(c, "Access sets that depend on the data, per transaction", columns, func(_ *result.Cell, e *result.Entry) [][]string {
		if len(e.Runs) == 0 || e.Any().Declarations == (result.Declarations{}) {
			return nil
		}
		share := func(pick func(result.Declarations) int64) string {
			return Percent(e.Median(func(r *result.Result) float64 {
				return float64(pick(r.Declarations)) / float64(max(r.Ended(), 1))
			}))
		}
		return [][]string{{
			share(func(d result.Declarations) int64 { return d.Reconnaissances }),
			share(func(d result.Declarations) int64 { return d.Stale }),
			share(func(d result.Declarations) int64 { return d.RanAlone }),
		}}
	})
}

func stores(c *result.Comparison) *Table {
	return build(c, "Store", []string{">epochs", ">rows/s", ">waiting for the disk"}, func(_ *result.Cell, e *result.Entry) [][]string {
		if len(e.Runs) == 0 || slices.ContainsFunc(e.Runs, func(r *result.Result) bool { return r.Store == nil }) {
			return nil
		}
		return [][]string{{
			Count(e.Median(func(r *result.Result) float64 { return float64(r.Store.Epochs) })),
			Count(e.Median(func(r *result.Result) float64 { return float64(r.Store.Rows) / r.Seconds })),
			Percent(e.Median(func(r *result.Result) float64 { return r.Store.WaitedSeconds / r.Seconds })),
		}}
	})
}

// TimeShares splits an entry's time by what its workers were doing.
func TimeShares(e *result.Entry) (names []string, shares []float64) {
	return e.Shares(func(r *result.Result) []result.Span { return r.Time }, func(r *result.Result) float64 {
		return r.Seconds * float64(min(len(r.Time), 1))
	})
}

func times(c *result.Comparison) *Table {
	var used []string
	spent := map[string]bool{}
	for _, cell := range c.Cells {
		for _, e := range cell.Entries {
			for _, span := range e.Any().Time {
				ordered.Add(&used, span.Name)
				spent[span.Name] = spent[span.Name] || span.Seconds > 0
			}
		}
	}
	// Only an open loop is idle, and only some protocols plan.
	used = slices.DeleteFunc(used, func(name string) bool { return (name == "idle" || name == "planning") && !spent[name] })
	var columns []string
	for _, name := range used {
		columns = append(columns, ">"+name)
	}
	return build(c, "Where the time goes, by sampling", columns, func(_ *result.Cell, e *result.Entry) [][]string {
		names, shares := TimeShares(e)
		if len(names) == 0 {
			return nil
		}
		row := make([]string, len(used))
		for i, name := range names {
			if at := slices.Index(used, name); at >= 0 {
				row[at] = Percent(shares[i])
			}
		}
		return [][]string{row}
	})
}

func aborts(c *result.Comparison) *Table {
	return build(c, "Aborts", []string{"causes", "keys that caused the most"}, func(_ *result.Cell, e *result.Entry) [][]string {
		total := total(e, func(r *result.Result) int64 { return r.Aborts })
		if total == 0 {
			return nil
		}
		return [][]string{{
			listCounts(e, total, func(r *result.Result) map[string]int64 { return r.AbortCauses }),
			listCounts(e, total, func(r *result.Result) map[string]int64 {
				counts := map[string]int64{}
				for _, hot := range r.HotKeys {
					counts[hot.Key] = hot.Aborts
				}
				return counts
			}),
		}}
	})
}
