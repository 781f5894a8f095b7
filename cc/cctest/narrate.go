package cctest

import (
	"fmt"
	"strings"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/sim"
)

// maxLines bounds a printed schedule. That of a hang goes round in circles.
const maxLines = 150

// narrate prints a trial and its schedule, step by step.
func narrate(t trial, r result) string {
	var out strings.Builder
	out.WriteString("\nTransactions (the script language is under cctest.Play):\n")
	for i, p := range t.programs {
		fmt.Fprintf(&out, "  T%d: %-20v saw %v\n", i, p, r.saw[i])
	}
	fmt.Fprintf(&out, "  T%d: writes every row, once the others are done\n", len(t.programs))
	fmt.Fprintf(&out, "\nSchedule on %d workers:\n", t.workers)

	n := newNarrator(r)
	// A waiting worker repeats itself. Each line is shown once until something moves.
	shown, lines := map[string]bool{}, 0
	for _, turn := range r.turns {
		line := fmt.Sprintf("worker %d  %s", turn.Worker, n.tell(turn))
		if looks := turn.Op == raw.OpLoad || turn.Op == raw.OpPause || turn.Op == raw.OpBackOff; !looks {
			clear(shown)
		} else if shown[line] {
			continue
		}
		if turn.Op == raw.OpPause || len(shown) > 0 {
			shown[line] = true
		}
		if lines++; lines > maxLines {
			fmt.Fprintf(&out, "  ... and so on, for %d steps in all\n", len(r.turns))
			break
		}
		fmt.Fprintf(&out, "  %3d  %s\n", lines, line)
	}
	return out.String()
}

type narrator struct {
	describe func(core.Key) string
	rows     map[uintptr]sim.Turn // by the address of the image
	shared   map[uintptr]int
}

func newNarrator(r result) *narrator {
	n := &narrator{describe: r.describe, rows: map[uintptr]sim.Turn{}, shared: map[uintptr]int{}}
	for _, turn := range r.explorer.Turns {
		if _, known := n.rows[turn.Addr]; !known && (turn.Op == raw.OpRead || turn.Op == raw.OpWrite) {
			n.rows[turn.Addr] = turn
		}
	}
	return n
}

func (n *narrator) tell(turn sim.Turn) string {
	switch turn.Op {
	case raw.OpBegin:
		return fmt.Sprintf("Begin T%d", turn.Key)
	case raw.OpDone:
		return fmt.Sprintf("T%d is done", turn.Key)
	case raw.OpRead:
		return "Read " + n.describe(core.Key(turn.Key))
	case raw.OpWrite:
		return "Write " + n.describe(core.Key(turn.Key))
	case raw.OpCopy:
		return "  copies half of " + n.image(turn.Addr)
	case raw.OpInstall:
		return "  installs half of " + n.image(turn.Addr)
	}
	if turn.Word != nil {
		verb := [...]string{raw.OpLoad: "loads", raw.OpStore: "stores to", raw.OpSwap: "tries a swap on", raw.OpAdd: "adds to"}[turn.Op]
		return fmt.Sprintf("  %s %s, which holds %#x", verb, n.word(turn.Addr), turn.Value)
	}
	return map[raw.Op]string{
		raw.OpCommit: "Commit", raw.OpAbort: "Abort", raw.OpPause: "  pauses",
		raw.OpBackOff: "backs off", raw.OpIndex: "searches the index",
	}[turn.Op]
}

func (n *narrator) image(addr uintptr) string {
	for start, row := range n.rows {
		if addr >= start && addr < start+uintptr(row.Size) {
			return n.describe(core.Key(row.Key))
		}
	}
	return "a row"
}

// rowOf returns the image that a header word belongs to, or zero for another word.
func (n *narrator) rowOf(addr uintptr) uintptr {
	for start, row := range n.rows {
		if addr < start && start-addr <= uintptr(8*row.Header) {
			return start
		}
	}
	return 0
}

// word names a header word by its row, and any other by its first appearance.
func (n *narrator) word(addr uintptr) string {
	if start := n.rowOf(addr); start != 0 {
		return fmt.Sprintf("word %d of %s", (start-addr)/8-1, n.describe(core.Key(n.rows[start].Key)))
	}
	if n.shared[addr] == 0 {
		n.shared[addr] = len(n.shared) + 1
	}
	return fmt.Sprint("shared word ", n.shared[addr])
}
