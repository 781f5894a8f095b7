package story

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/contend-db/contend/internal/callsite"
	"github.com/contend-db/contend/internal/step"
)

// mostLines bounds a printed schedule. That of a livelock goes round in circles.
const mostLines = 160

// Tell returns the first so many lines as a schedule, without those of the transactions that
// matter says do not. It then says where the workers of a hang were, and quotes the source.
func (r *Recorder) Tell(lines int, matters func(txn int) bool) string {
	told := slices.DeleteFunc(slices.Clone(r.Lines[:lines]), func(l Line) bool { return l.Txn >= 0 && !matters(l.Txn) || l.Text == "" })
	if told = withoutRepeats(told); len(told) > mostLines {
		told = withShortRuns(told)
	}
	if len(told) > mostLines {
		told = withoutMiddle(told, mostLines/2)
	}
	var out strings.Builder
	quoted, width := map[callsite.Frame]bool{}, 0
	for _, l := range told {
		if l.At[0].Line != 0 {
			width = max(width, len(l.Text))
		}
	}
	for i, l := range told {
		if l.At[0].Line == 0 {
			fmt.Fprintf(&out, "  %3d  worker %d  %s\n", i+1, l.Worker, l.Text)
			continue
		}
		fmt.Fprintf(&out, "  %3d  worker %d  %-*s  %s\n", i+1, l.Worker, min(width, 72), l.Text, l.place())
		for _, at := range l.shown() {
			quoted[callsite.Frame{File: at.File, Line: at.Line}] = true
		}
	}
	return out.String() + r.tellHang() + quote(quoted)
}

// shown returns the step's line, and its caller's too if that is in another file.
func (l *Line) shown() []callsite.Frame {
	if l.At[1].Line == 0 || l.At[1].File == l.At[0].File {
		return l.At[:1]
	}
	return l.At[:]
}

func (l *Line) place() string {
	var places []string
	for _, at := range l.shown() {
		places = append(places, at.Place())
	}
	return strings.Join(places, " from ")
}

// withoutRepeats shows each line of a waiting worker once, until something changes.
func withoutRepeats(lines []Line) (left []Line) {
	shown, paused := map[Line]bool{}, map[int]bool{}
	for _, l := range lines {
		key := l
		if l.Op == step.Clock {
			key.Text = "" // the time differs in each turn
		}
		switch {
		case !l.looks:
			clear(shown)
			clear(paused)
		case shown[key] && paused[l.Worker]:
			continue
		default:
			shown[key] = true
			paused[l.Worker] = paused[l.Worker] || l.Op == step.Pause || l.Op == step.BackOff
		}
		left = append(left, l)
	}
	return left
}

// withShortRuns drops the middle of each long run of one worker.
func withShortRuns(lines []Line) (left []Line) {
	const keptAtEachEnd = 12
	for len(lines) > 0 {
		run := 1
		for run < len(lines) && lines[run].Worker == lines[0].Worker {
			run++
		}
		if run > 3*keptAtEachEnd {
			left = append(left, withoutMiddle(lines[:run], keptAtEachEnd)...)
		} else {
			left = append(left, lines[:run]...)
		}
		lines = lines[run:]
	}
	return left
}

func withoutMiddle(lines []Line, keptAtEachEnd int) []Line {
	gap := Line{Worker: lines[keptAtEachEnd].Worker, Text: fmt.Sprintf("  ... %d more lines", len(lines)-2*keptAtEachEnd)}
	return slices.Concat(lines[:keptAtEachEnd], []Line{gap}, lines[len(lines)-keptAtEachEnd:])
}

// mostStacks bounds the workers whose stacks are shown, and the words that each waits on.
const mostStacks = 8

// tellHang gives each stuck worker's stack, and the words that its waiting loop reads.
func (r *Recorder) tellHang() string {
	var out strings.Builder
	stuck := slices.DeleteFunc(slices.Sorted(maps.Keys(r.workers)), func(id int) bool { return r.workers[id].stack == nil })
	for _, id := range stuck[:min(len(stuck), mostStacks)] {
		w := r.workers[id]
		if fmt.Fprintf(&out, "\nWorker %d is stuck", id); w.txn >= 0 {
			fmt.Fprintf(&out, " in T%d", w.txn)
		}
		out.WriteString(":\n")
		for _, f := range w.stack {
			if !f.InRuntime() {
				fmt.Fprintf(&out, "  in %s, %s\n", path.Base(f.Function), f.Place())
			}
		}
		for _, word := range w.awaited {
			name, _ := r.word(word)
			if writer, written := r.writers[word]; written {
				fmt.Fprintf(&out, "  It waits on %s. Worker %d wrote that last, at %s:%s\n", name, writer.Worker, writer.place(), writer.Text[1:])
			} else {
				fmt.Fprintf(&out, "  It waits on %s, which nobody has written.\n", name)
			}
		}
	}
	return out.String()
}

// quote gives the text of some lines, if their files are at hand.
func quote(lines map[callsite.Frame]bool) string {
	var out strings.Builder
	files := map[string][]string{}
	byPlace := func(a, b callsite.Frame) int { return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line)) }
	for _, f := range slices.SortedFunc(maps.Keys(lines), byPlace) {
		if _, read := files[f.File]; !read {
			text, _ := os.ReadFile(f.File) // the story is whole without it
			files[f.File] = strings.Split(string(text), "\n")
		}
		if source := files[f.File]; f.Line < len(source) {
			fmt.Fprintf(&out, "  %-24s %s\n", f.Place(), strings.TrimSpace(source[f.Line-1]))
		}
	}
	if out.Len() == 0 {
		return ""
	}
	return "\nThose lines:\n" + out.String()
}
