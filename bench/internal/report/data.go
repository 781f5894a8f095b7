package report

import (
	"bytes"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/printable"
)

// csvData has one row for each run.
func csvData(results []*result.Result) ([]byte, error) {
	known := map[string]result.Value{}
	for _, r := range results {
		maps.Copy(known, r.Params)
	}
	params := slices.Sorted(maps.Keys(known))
	header := slices.Concat([]string{"id", "label", "protocol", "workload", "index", "workers", "seed", "repeat"}, params, []string{
		"commits", "rollbacks", "aborts", "seconds", "txn_per_sec", "allocs_per_txn", "p50_ns", "p90_ns", "p99_ns", "p999_ns", "max_ns",
		"simulated", "verified", "durable", "unsafe", "oversubscribed", "disturbed", "overloaded", "hardware", "build", "error", "misses", "weaker_isolation",
		"given_up", "starved", "beyond_machine", "model_name",
	})
	rows := [][]string{header}
	number := func(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }
	for _, r := range results {
		row := []string{r.ID, r.Label, r.Protocol, r.Workload, r.Index, fmt.Sprint(r.Workers), fmt.Sprint(r.Seed), fmt.Sprint(r.Repeat)}
		for _, name := range params {
			row = append(row, string(r.Params[name]))
		}
		l := r.Latency
		row = append(row, strings.Fields(fmt.Sprintln(r.Commits, r.Rollbacks, r.Aborts, number(r.Seconds), number(r.TxnPerSec), number(r.AllocsPerTxn),
			l.P50, l.P90, l.P99, l.P999, l.Max, r.Simulated, r.Verified, r.Durable, r.Unsafe, r.Oversubscribed, r.Disturbed, r.OpenLoop != nil && r.OpenLoop.Overloaded))...)
		rows = append(rows, append(row, r.Machine.Hardware(), r.Machine.Build(), r.Error, fmt.Sprint(r.Misses), r.Isolation,
			fmt.Sprint(r.GivenUp), fmt.Sprint(r.Starved), fmt.Sprint(r.BeyondMachine), r.SimulatedOn()))
	}
	return printable.CSV(rows)
}

// word escapes what would end a benchmark's name or one of its parts.
func word(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsSpace(r) || unicode.IsControl(r) || r == '/' || r == '%' {
			fmt.Fprintf(&out, "%%%02X", r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

var trailingNumber = regexp.MustCompile(`-(\d+)$`)

// lastWord is word for the end of a name, where benchstat reads "-2" as GOMAXPROCS.
func lastWord(text string) string { return trailingNumber.ReplaceAllString(word(text), "%2D$1") }

// benchstatData is in Go's benchmark format. Its "key: value" lines make benchstat
// keep sections apart, and the protocol comes last, for -col /protocol.
func benchstatData(sections []*section) []byte {
	var out bytes.Buffer
	for _, s := range sections {
		for _, name := range facets {
			fmt.Fprintf(&out, "%s: %s\n", name, strings.Join(strings.Fields(s.Common[name]), " "))
		}
		for _, cell := range s.Cells {
			name := "Benchmark" + strings.ToUpper(word(cell.Settings["workload"]))
			for _, setting := range s.Swept {
				name += "/" + word(setting) + "=" + word(cell.Settings[setting])
			}
			for _, e := range cell.Entries {
				for _, r := range e.Runs {
					fmt.Fprintf(&out, "%s/protocol=%s\t%d\t%.1f txn/s\t%.6f aborts/commit\t%d p50-ns\t%d p99-ns\n",
						name, lastWord(strings.ReplaceAll(e.Name(), " ", ",")), max(r.Commits, 1), r.TxnPerSec, r.AbortRate(), r.Latency.P50, r.Latency.P99)
				}
			}
		}
	}
	return []byte(printable.Lines(out.String()))
}
