package kit

import (
	"fmt"
	"strings"
)

// narrate prints a trial, its conditions and its schedule. The result must have been recorded.
func narrate(t trial, r result) string {
	var out strings.Builder
	out.WriteString("\nTransactions (the script language is under cctest.Play):\n")
	busy := len(t.programs) - len(t.idle())
	listed := 0
	for i, p := range t.programs {
		if len(p) == 0 {
			continue
		}
		if listed++; listed <= maxListed/2 || listed > busy-maxListed/2 {
			fmt.Fprintf(&out, "  T%d: %-20s saw [%s]\n", i, abridged(p), abridged(r.saw[i]))
		} else if listed == maxListed/2+1 {
			fmt.Fprintf(&out, "  ... %d more\n", busy-maxListed)
		}
	}
	if busy < len(t.programs) {
		fmt.Fprintf(&out, "  %d others do nothing\n", len(t.programs)-busy)
	}
	fmt.Fprintf(&out, "  T%d: writes every row, once the others are done\n", len(t.programs))
	for _, sentence := range t.circumstances() {
		out.WriteString(sentence + "\n")
	}
	fmt.Fprintf(&out, "\nSchedule on %d workers:\n", t.workers)
	return out.String() + r.recorder.Tell(r.lines, func(txn int) bool {
		return txn == len(t.programs) || len(t.programs[txn]) > 0 || len(t.programs) <= maxListed
	})
}

// circumstances says how a trial differs from a plain one.
func (t *trial) circumstances() (sentences []string) {
	if t.rowWords != 0 {
		sentences = append(sentences, fmt.Sprintf("A row has %d words.", t.rowWords))
	}
	if t.partitions != 0 {
		sentences = append(sentences, fmt.Sprintf("Row n is in partition n mod %d.", t.partitions))
	}
	if t.covered == scanned {
		sentences = append(sentences, "Table S has a Cover: a transaction declares p[0] in place of any of its rows.")
	} else if t.covered != 0 {
		sentences = append(sentences, fmt.Sprintf("Table p%d has a Cover: a transaction declares p[2n] in place of its rows 2n and 2n+1.", t.covered))
	}
	for _, one := range allConditions {
		if one.holds(t.conditions) {
			sentences = append(sentences, one.tell(t.conditions))
		}
	}
	return sentences
}

// maxListed bounds the transactions that are listed, and the operations of each.
const maxListed = 12

// abridged leaves out the middle of a long list.
func abridged[T any](list []T) string {
	words := func(part []T) string { return strings.Trim(fmt.Sprint(part), "[]") }
	if len(list) <= maxListed {
		return words(list)
	}
	return fmt.Sprintf("%s (%d more) %s", words(list[:maxListed/2]), len(list)-maxListed, words(list[len(list)-maxListed/2:]))
}
