package observe

import "github.com/contend-db/contend/core"

// A protocol does not say when a wait begins or ends. It only pauses, once for each turn. So the
// pauses of one attempt count as one wait while they have the same reason and row, and follow
// each other closely. The time between them is the loop's own, and part of the wait.

// longestTurn is the most nanoseconds between two pauses of one wait.
const longestTurn = 5000

// A Wait is a series of pauses.
type Wait struct {
	Reason string
	Row    Row
	// Turns counts its pauses so far, the running one included.
	Turns int

	to            int64
	reason, ofRow *Waits
	span          *Span
}

// Waits adds some up.
type Waits struct{ Count, Nanoseconds int64 }

// mostRows bounds the rows that one worker adds waits up for. Hot rows are among the first.
const mostRows = 1 << 16

// Pause precedes a pause, and Paused follows it.
func (l *Log) Pause(pause *core.Wait, now int64) {
	w, row := &l.Wait, RowOf(pause.Row.Key(), pause.Row != core.Row{})
	if w.Turns == 0 || w.Reason != pause.For || w.Row != row || now > w.to+longestTurn {
		l.beginWait(pause.For, row, now)
	}
	if w.Turns++; w.span != nil && len(pause.Workers) > 0 {
		w.span.Behind = pause.Workers[0] + 1
	}
}

func (l *Log) beginWait(reason string, row Row, now int64) {
	w := Wait{Reason: reason, Row: row, to: now, reason: countWait(l.Reasons, reason), span: l.Open(Waiting, reason, now)}
	if key, known := row.Key(); known && (len(l.Rows) < mostRows || l.Rows[key] != nil) {
		w.ofRow = countWait(l.Rows, key)
	}
	if w.span != nil {
		w.span.Row = row
	}
	l.Wait = w
}

func countWait[K comparable](all map[K]*Waits, key K) *Waits {
	waits := all[key]
	if waits == nil {
		waits = new(Waits)
		all[key] = waits
	}
	waits.Count++
	return waits
}

// Paused follows a pause.
func (l *Log) Paused(now int64) {
	w := &l.Wait
	if w.reason.Nanoseconds += now - w.to; w.ofRow != nil {
		w.ofRow.Nanoseconds += now - w.to
	}
	w.to = now
	w.span.Close(now)
}

// EndWait makes the next pause the start of a new wait.
func (l *Log) EndWait() { l.Wait.Turns = 0 }
