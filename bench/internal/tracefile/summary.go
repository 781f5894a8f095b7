package tracefile

import (
	"fmt"
	"strings"

	"github.com/contend-db/contend/bench/internal/texttable"
)

// A summary shows so many transactions, and so many accesses of each.
const (
	shownTxns     = 5
	shownAccesses = 8
)

// Summary says how the file was understood.
func (t *Trace) Summary() string {
	writes := 0
	for _, a := range t.accesses {
		if a.Writes() {
			writes++
		}
	}
	var out strings.Builder
	fact := func(name, value string) { fmt.Fprintf(&out, "%-14s%s\n", name, value) }
	count := func(name string, n int) { fact(name, texttable.Count(float64(n))) }
	fact("form", t.form.name+": "+t.form.summary)
	count("transactions", t.Len())
	count("reads", len(t.accesses)-writes)
	count("writes", writes)
	count("keys", t.Keys())
	if t.Partitions() > 0 {
		count("partitions", t.Partitions())
	}
	fact("trace-digest", t.Digest())

	out.WriteString("\nThe first transactions\n")
	for i := range min(t.Len(), shownTxns) {
		fmt.Fprintf(&out, "  %d  %s\n", i+1, t.describeTxn(i))
	}
	if len(t.notices) == 0 {
		return out.String() + "\nNothing was passed over.\n"
	}
	out.WriteString("\nPassed over, or inferred\n")
	for _, notice := range t.notices {
		fmt.Fprintf(&out, "  %s\n", notice)
	}
	return out.String()
}

func (t *Trace) describeTxn(i int) string {
	accesses := t.Txn(i)
	if len(accesses) == 0 {
		return "no access"
	}
	var words []string
	for _, a := range accesses[:min(len(accesses), shownAccesses)] {
		op := "r "
		if a.Writes() {
			op = "w "
		}
		words = append(words, op+t.Describe(a.Key().ID()))
	}
	if more := len(accesses) - shownAccesses; more > 0 {
		words = append(words, "and "+texttable.Count(float64(more))+" more")
	}
	return strings.Join(words, ", ")
}
