package kit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// maxLines bounds a printed schedule. That of a hang goes round in circles.
const maxLines = 150

// narrate prints a trial and its schedule, step by step.
func narrate(t trial, r result) string {
	var out strings.Builder
	out.WriteString("\nTransactions (the script language is under cctest.Play):\n")
	listed := 0
	for i, p := range t.programs {
		if len(p) == 0 {
			continue
		}
		if listed++; listed > maxListed {
			fmt.Fprintf(&out, "  ... and so on, up to T%d\n", len(t.programs)-1)
			break
		}
		fmt.Fprintf(&out, "  T%d: %-20s saw [%s]\n", i, abridged(p), abridged(r.saw[i]))
	}
	if idle := len(t.idle()); idle > 0 {
		fmt.Fprintf(&out, "  %d others do nothing\n", idle)
	}
	fmt.Fprintf(&out, "  T%d: writes every row, once the others are done\n", len(t.programs))
	if t.rowWords != 0 {
		fmt.Fprintf(&out, "A row has %d words.\n", t.rowWords)
	}
	if t.partitions != 0 {
		fmt.Fprintf(&out, "Row n is in partition n mod %d.\n", t.partitions)
	}
	fmt.Fprintf(&out, "\nSchedule on %d workers:\n", t.workers)

	n := newNarrator(r)
	turns := telling(t, r.turns)
	// A waiting worker repeats itself. Each line is shown once until something moves.
	shown, lines := map[string]bool{}, 0
	for _, turn := range turns {
		line := fmt.Sprintf("worker %d  %s", turn.Worker, n.tell(turn))
		if looks := turn.Op == step.Load || turn.Op == step.Pause || turn.Op == step.BackOff; !looks {
			clear(shown)
		} else if shown[line] {
			continue
		}
		if turn.Op == step.Pause || len(shown) > 0 {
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

// leftOut is a turn that stands for Size steps of one worker.
const leftOut = step.Work

// telling shortens a long schedule to the turns that tell its story. It drops the idle workers,
// and the middle of each long run of one worker.
func telling(t trial, turns []sim.Turn) (told []sim.Turn) {
	const keptAtEachEnd = 8
	if len(turns) <= maxLines {
		return turns
	}
	busy := map[int]bool{}
	for _, turn := range turns {
		busy[turn.Worker] = busy[turn.Worker] || turn.Op == step.Begin && len(t.programs[turn.Key]) > 0
	}
	turns = slices.DeleteFunc(slices.Clone(turns), func(turn sim.Turn) bool { return !busy[turn.Worker] })
	for len(turns) > 0 {
		run := 1
		for run < len(turns) && turns[run].Worker == turns[0].Worker {
			run++
		}
		if middle := run - 2*keptAtEachEnd; middle > keptAtEachEnd {
			gap := sim.Turn{Worker: turns[0].Worker, Step: step.Step{Op: leftOut, Size: middle}}
			told = slices.Concat(told, turns[:keptAtEachEnd], []sim.Turn{gap}, turns[run-keptAtEachEnd:run])
		} else {
			told = append(told, turns[:run]...)
		}
		turns = turns[run:]
	}
	return told
}

type narrator struct {
	describe func(core.Key) string
	rows     map[uintptr]sim.Turn // by the address of the image
	shared   map[uintptr]int
}

func newNarrator(r result) *narrator {
	n := &narrator{describe: r.describe, rows: map[uintptr]sim.Turn{}, shared: map[uintptr]int{}}
	for _, turn := range r.explorer.Turns {
		if _, known := n.rows[turn.Addr]; !known && (turn.Op == step.Read || turn.Op == step.Write) {
			n.rows[turn.Addr] = turn
		}
	}
	return n
}

func (n *narrator) tell(turn sim.Turn) string {
	switch turn.Op {
	case leftOut:
		return fmt.Sprintf("  ... %d more steps", turn.Size)
	case step.Begin:
		return fmt.Sprintf("Begin T%d", turn.Key)
	case step.Done:
		return fmt.Sprintf("T%d is done", turn.Key)
	case step.Read:
		return "Read " + n.describe(core.Key(turn.Key))
	case step.Write:
		return "Write " + n.describe(core.Key(turn.Key))
	case step.Copy:
		return "  copies half of " + n.image(turn.Addr)
	case step.Install:
		return "  installs half of " + n.image(turn.Addr)
	}
	if turn.Word != nil {
		verb := [...]string{step.Load: "loads", step.Store: "stores to", step.Swap: "tries a swap on", step.Add: "adds to"}[turn.Op]
		return fmt.Sprintf("  %s %s, which holds %#x", verb, n.word(turn.Addr), turn.Value)
	}
	return map[step.Op]string{
		step.Commit: "Commit", step.Abort: "Abort", step.Pause: "  pauses",
		step.BackOff: "backs off", step.Search: "searches the index",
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
