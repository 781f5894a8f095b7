package report

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/contend-db/contend/internal/printable"
)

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
