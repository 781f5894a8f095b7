// Package story tells what happened in a run of the kit, step by step, so that an author can find
// a bug from that alone. Telling costs far more than running, so a trial that has failed is run
// again under a [Recorder].
package story

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/callsite"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// A Recorder is an Explorer that keeps a line for each thing that a worker does.
type Recorder struct {
	*sim.Explorer
	Lines []Line
	// StopAt, if not zero, ends the run at that step. It is for a run that never came back from it.
	StopAt int

	memory
	sites   callsite.Table
	workers map[int]*worker
	writers map[uintptr]Line // the last to change each word
	lastNow int64
}

// A Line is one thing that a worker did.
type Line struct {
	Worker int
	// Txn is the position of the worker's transaction, or -1.
	Txn int
	// Op is the step. It is step.Idle for anything else.
	Op   step.Op
	Text string
	// At is the line of the protocol, if any, and then its caller's.
	At [2]callsite.Frame
	// OnHeader says that it is an atomic operation on a word of a row.
	OnHeader bool
	// looks says that it changed nothing, as in a waiting loop.
	looks bool
}

type worker struct {
	txn    int
	atomic step.Step // its last, and what the word held before
	before uint64
	// reading has the words that it has looked at since it last paused, and awaited those before that.
	reading, awaited []uintptr
	stack            []callsite.Frame // where it was when the run was found to hang
}

// NewRecorder returns a scheduler that records the run of an Explorer. Call Watch once the data is there.
func NewRecorder(x *sim.Explorer) *Recorder {
	return &Recorder{Explorer: x, workers: map[int]*worker{}, writers: map[uintptr]Line{}, memory: memory{names: map[uintptr]string{}}}
}

func (r *Recorder) running() (id int, w *worker) {
	id, _ = r.Running()
	if r.workers[id] == nil {
		r.workers[id] = &worker{txn: -1}
	}
	return id, r.workers[id]
}

// add appends a line of the running worker.
func (r *Recorder) add(op step.Op, text string) *Line {
	id, w := r.running()
	r.Lines = append(r.Lines, Line{Worker: id, Txn: w.txn, Op: op, Text: text, At: r.sites.Lines(r.sites.Here(op))})
	return &r.Lines[len(r.Lines)-1]
}

// aside appends a line that no line of the protocol is known for.
func (r *Recorder) aside(text string) { r.add(step.Idle, text).At = [2]callsite.Frame{} }

var errStopped = errors.New("the story ends here")

// Step implements step.Scheduler.
func (r *Recorder) Step(event step.Step) {
	if _, inRound := r.Running(); !inRound {
		return
	}
	r.stopIfDue()
	_, w := r.running()
	if event.Op == step.After && w.atomic.Word != nil {
		r.finishAtomic(w)
	}
	r.tellEdits(r.aside, event.Op == step.After || event.Op == step.Install)
	lines := len(r.Lines)
	r.Explorer.Step(event)
	if r.GaveUp() {
		if w.stack == nil {
			w.stack = callsite.Stack(0)
		}
		return
	}
	r.tellLeap(event)
	if event.Op != step.After {
		r.tell(w, event)
	} else if len(r.Lines) > lines {
		r.add(step.After, "  goes on from just after its last step").looks = true
	}
	r.stopIfDue()
}

func (r *Recorder) stopIfDue() {
	if r.StopAt > 0 && r.Steps >= r.StopAt {
		panic(errStopped)
	}
}

// tellLeap tells of a step that was no wait, or no long one, and yet took long.
func (r *Recorder) tellLeap(event step.Step) {
	took := time.Duration(r.Now() - r.lastNow)
	if r.lastNow = r.Now(); r.Whims.LeapEvery > 0 && took > 20*time.Microsecond+2*r.Whims.Tick && event.Op != step.BackOff && len(r.Lines) > 0 {
		r.add(step.Clock, fmt.Sprintf("  (the clock leaps by %v, to %#x ns)", took, r.lastNow)).looks = true
	}
}

func (r *Recorder) tell(w *worker, event step.Step) {
	var text string
	switch event.Op {
	case step.Load, step.Store, step.Swap, step.Add:
		w.atomic, w.before = event, *event.Word
		r.add(event.Op, "") // finishAtomic has the rest
		return
	case step.Begin, step.Decide:
		w.txn = int(event.Key)
		text = fmt.Sprintf("%s T%d", calls[event.Op], w.txn)
	case step.Done:
		text = fmt.Sprintf("T%d is done", event.Key)
	case step.Read, step.Write, step.Finished:
		text = calls[event.Op] + " " + r.describe(core.Key(event.Key))
	case step.Copy:
		text = "  copies " + r.half(event.Addr)
	case step.Install:
		text = "  installs " + r.half(event.Addr)
	case step.Pause:
		text, w.awaited, w.reading = "  pauses", w.reading, nil
	case step.BackOff:
		if text = "backs off"; event.Flags.Has(step.Delaying) {
			text = "spends its --op-delay"
		}
	default:
		text = calls[event.Op]
	}
	r.add(event.Op, text).looks = event.Op == step.Pause || event.Op == step.BackOff || event.Op == step.Copy
	if _, isCall := calls[event.Op]; isCall {
		w.reading, w.awaited = nil, nil
	}
	if event.Op == step.Done {
		w.txn = -1
	}
}

var calls = map[step.Op]string{
	step.Begin: "Begin", step.Read: "Read", step.Write: "Write", step.Commit: "Commit", step.Abort: "Abort",
	step.Validate: "Validate", step.Finished: "Finished", step.Decide: "Decide", step.Search: "searches the index",
}

// finishAtomic completes the line of the operation that the running worker has just done.
func (r *Recorder) finishAtomic(w *worker) {
	event, after := w.atomic, *w.atomic.Word
	if w.atomic.Word = nil; r.GaveUp() {
		return
	}
	line := &r.Lines[len(r.Lines)-1]
	word, onHeader := r.word(event.Addr)
	line.OnHeader, line.looks = onHeader, after == w.before && event.Op != step.Store
	switch {
	case event.Op == step.Load:
		line.Text = fmt.Sprintf("  loads %#x from %s", after, word)
	case event.Op == step.Store:
		line.Text = fmt.Sprintf("  stores %#x in %s, over %#x", after, word, w.before)
	case event.Op == step.Add:
		line.Text = fmt.Sprintf("  adds to %s: %#x becomes %#x", word, w.before, after)
	case after != w.before:
		line.Text = fmt.Sprintf("  swaps %s from %#x to %#x", word, w.before, after)
	default:
		line.Text = fmt.Sprintf("  tries a swap on %s, which stays %#x", word, after)
	}
	if !line.looks {
		r.writers[event.Addr] = *line
	} else if len(w.reading) < mostStacks && !slices.Contains(w.reading, event.Addr) {
		w.reading = append(w.reading, event.Addr)
	}
}

// Note implements step.Scheduler.
func (r *Recorder) Note(event step.Step) {
	r.Explorer.Note(event)
	switch event.Op {
	case step.Make:
		r.names[event.Addr] = "the words made at " + callsite.Place(callsite.Stack(0))
	case step.Enter:
		r.outdated = true
	case step.Clock:
		if _, inRound := r.Running(); inRound && !r.GaveUp() {
			r.add(step.Clock, fmt.Sprintf("  reads the clock: %#x ns", r.Now())).looks = true
		}
	}
}

// NameWords implements step.Namer.
func (r *Recorder) NameWords(address uintptr, name string) { r.names[address] = name }

// Draw implements step.Gambler.
func (r *Recorder) Draw(fair uint64) uint64 {
	bits := r.Explorer.Draw(fair)
	if _, inRound := r.Running(); inRound && !r.GaveUp() {
		r.add(step.Idle, fmt.Sprintf("  draws the random number %#x", bits))
	}
	return bits
}

// Began implements platform.Listener.
func (r *Recorder) Began(txn *core.Txn) {
	if r.GaveUp() {
		return
	}
	line := &r.Lines[len(r.Lines)-1]
	line.Text += fmt.Sprintf(": attempt %d, priority %d, timestamp %#x", txn.Attempt, txn.Priority, txn.Timestamp)
	if txn.ReadOnly {
		line.Text += ", read-only"
	}
	if txn.Last {
		line.Text += ", its last"
	}
}

// Returned implements platform.Listener.
func (r *Recorder) Returned(err error) {
	if !r.GaveUp() {
		r.tellEdits(r.aside, false)
		r.aside("  returns: " + err.Error())
	}
}
