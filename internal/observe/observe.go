// Package observe watches what each worker of a run does, on real cores or on virtual ones:
// its phases, its attempts, and what it waits for.
//
// A run that is not observed has a nil [Run] and nil logs, and pays one branch for an attempt
// and one for a turn of a wait. An observed run reads its clock at each of those. A virtual
// clock is free to read, so observing does not change a simulated run.
package observe

import (
	"math"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// A Run is the logs of a run's workers, for its latest window.
type Run struct {
	// Phase and Stage are what the workers are doing, as profiles label it.
	Phase, Stage string
	Logs         []*Log
	// Began and Ended are the times of the window.
	Began, Ended int64
}

// New returns a Run that keeps so many spans for each worker, which may be none.
func New(workers, spansEach int) *Run {
	r := &Run{Logs: make([]*Log, workers)}
	for id := range r.Logs {
		r.Logs[id] = &Log{Spans: make([]Span, 0, spansEach)}
		raw.TouchPages(r.Logs[id].Spans[:spansEach])
	}
	r.Begin(0)
	return r
}

// Begin starts a window, and forgets the last.
func (r *Run) Begin(now int64) {
	r.Began = now
	for _, l := range r.Logs {
		*l = Log{Spans: l.Spans[:0], Reasons: map[string]*Waits{}, Rows: map[core.Key]*Waits{}, fullAt: math.MaxInt64}
	}
}

// CompleteTo is the time up to which every worker has all its spans.
func (r *Run) CompleteTo() int64 {
	until := r.Ended
	for _, l := range r.Logs {
		until = min(until, l.fullAt)
	}
	return until
}

// A Log is one worker's. Only that worker uses it during a round.
type Log struct {
	_ [raw.Line]byte
	// Spans are in the order of their starts. Once there is no more room, later ones are left out.
	Spans []Span
	// Reasons and Rows add up all waits for other workers.
	Reasons map[string]*Waits
	Rows    map[core.Key]*Waits
	// Wait is the one that the worker is in, or was last in.
	Wait Wait

	fullAt int64
	_      [raw.Line]byte
}

// A Kind is what a span is of.
type Kind uint8

// The kinds. A phase holds the others, and an attempt holds its waits.
const (
	Phase Kind = iota
	Attempt
	Waiting
	BackingOff
)

// How an attempt ends, if not for the cause of an abort.
const (
	Committed  = "committed"
	RolledBack = "rolled back"
	Pending    = "pending"
)

// A Span is a stretch of one worker's time.
type Span struct {
	Kind     Kind
	Aborted  bool
	From, To int64
	// Name is that of a phase, or the reason for a wait. Detail is the stage of a phase, or how an attempt ended.
	Name, Detail string
	// Procedure, Position and Number, which counts from zero, say which attempt it is.
	Procedure, Number int
	Position          int64
	// Row is the one that was waited for, or that caused an abort.
	Row Row
	// Behind is a worker that was in the way of a wait, plus one.
	Behind int
}

// A Row is a key, or none. The zero value is none.
type Row uint64

// RowOf returns the Row of a key, if that is known.
func RowOf(key core.Key, known bool) Row {
	if !known {
		return 0
	}
	return Row(key + 1)
}

// Key returns the key, if there is one.
func (r Row) Key() (key core.Key, known bool) { return core.Key(r - 1), r != 0 }

// Open adds a span that starts at a time. It returns nil if there is no room.
func (l *Log) Open(kind Kind, name string, now int64) *Span {
	if len(l.Spans) == cap(l.Spans) {
		l.fullAt = min(l.fullAt, now)
		return nil
	}
	l.Spans = append(l.Spans, Span{Kind: kind, Name: name, From: now, To: now})
	return &l.Spans[len(l.Spans)-1]
}

// Close ends a span, which may be nil.
func (s *Span) Close(now int64) {
	if s != nil {
		s.To = now
	}
}
