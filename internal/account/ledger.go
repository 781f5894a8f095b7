package account

import (
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/observe"
)

// Config says what a ledger is for.
type Config struct {
	// Run is that of the engine. It says which phase it is, and what each worker waits for.
	Run *observe.Run
	// Profile has stacks sampled.
	Profile bool
	// OnlyProfiles spares the host the entries that a profile does not need: one for each row, and for each line that reports work.
	OnlyProfiles bool
	Waiver       Waiver
	// OnlyWaives spares the host the accounting.
	OnlyWaives bool
}

// A Ledger is the account of one run's latest window. Its workers take turns.
type Ledger struct {
	config Config
	open   bool // a window is running
	// accounted has the time up to which each worker's has been charged.
	accounted []float64
	tail

	entries []*Entry
	parts   [parts]*Entry
	byName  map[entryName]*Entry
	byKey   map[core.Key]*Entry
	keys    []core.Key // by the row's number
	memory  []*Entry   // by its number
	arrays  []array    // in order of their addresses

	stacks stacks
	profile
}

// New returns an empty ledger.
func New(config Config) *Ledger {
	l := &Ledger{
		config: config, accounted: make([]float64, len(config.Run.Logs)),
		byName: map[entryName]*Entry{}, byKey: map[core.Key]*Entry{},
	}
	for id, name := range partNames {
		l.parts[id] = l.named(Part, name)
	}
	return l
}

// Begin starts the window that is accounted for, at a time. Before it the ledger only waives.
func (l *Ledger) Begin(now float64) {
	l.open = !l.config.OnlyWaives
	for worker := range l.accounted {
		l.accounted[worker] = now
	}
	l.startSampling(len(l.accounted))
}

// End ends the window at a time.
func (l *Ledger) End(now float64) {
	for worker := range l.accounted {
		l.IdleUntil(worker, now)
	}
	l.open = false
}

// Waives reports whether a cost is not to be paid. Waiting is never waived, since it has no price
// of its own. A queue goes with its transfers.
func (l *Ledger) Waives(cause Cause, e *Entry) bool {
	w := &l.config.Waiver
	if cause > Queue {
		return false
	}
	return e.waived || w.Misses && cause == Miss || w.Moves && cause >= Transfer || w.Phase != "" && w.Phase == l.config.Run.Phase
}

// Charge accounts for the next nanoseconds of a worker, which must be the one that is running.
func (l *Ledger) Charge(worker int, cause Cause, e *Entry, nanoseconds float64) {
	if !l.open || nanoseconds <= 0 {
		return
	}
	early := l.beforeTail(l.accounted[worker], nanoseconds)
	l.accounted[worker] += nanoseconds
	l.tally(e, steady).Time[cause] += early
	l.tally(e, late).Time[cause] += nanoseconds - early
	if l.config.Profile {
		l.sample(worker, cause, e, nanoseconds, early/nanoseconds)
	}
}

// IdleUntil accounts for a worker that has had nothing to do up to a time.
func (l *Ledger) IdleUntil(worker int, now float64) {
	l.Charge(worker, Idle, l.parts[Barriers], now-l.accounted[worker])
}

// ChargeMove accounts for the move of a line, and the wait in its queue.
func (l *Ledger) ChargeMove(worker int, e *Entry, queued, transfer float64, falsely bool) {
	if l.open && transfer > 0 {
		t := l.tallyNow(worker, e)
		if t.Moves++; falsely {
			t.FalseMoves++
		}
	}
	l.Charge(worker, Queue, e, queued)
	l.Charge(worker, Transfer, e, transfer)
}

// ChargeWait accounts for a pause. It goes to the row that the worker says it waits for, or else to
// the entry that it has been looking at.
func (l *Ledger) ChargeWait(worker int, looksAt *Entry, nanoseconds float64) {
	if !l.open {
		return
	}
	wait, e := &l.config.Run.Logs[worker].Wait, looksAt
	if key, known := wait.Row.Key(); known {
		e = l.rowOf(key)
	}
	reason, early := l.named(Reason, wait.Reason), l.beforeTail(l.accounted[worker], nanoseconds)
	if wait.Turns == 1 {
		l.tallyNow(worker, e).Waits++
		l.tallyNow(worker, reason).Waits++
	}
	l.tally(reason, steady).Time[Waiting] += early
	l.tally(reason, late).Time[Waiting] += nanoseconds - early
	l.Charge(worker, Waiting, e, nanoseconds)
}
