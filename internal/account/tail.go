package account

import "math"

// A simulated result may leave the tail of a round out, and time all its transactions at the rate
// before the tail. The ledger has to add up to that result, so it does the same. During such a
// round it keeps the steady stretch apart from the late one. Afterwards it drops the late one, and
// scales the steady one up.

// The stretches of a round.
const (
	steady = iota
	late
	stretches
)

type tail struct {
	inRound bool
	tailAt  float64
}

// BeginRound precedes a round whose tail may be left out, at a time.
func (l *Ledger) BeginRound(now float64) {
	for worker := range l.accounted {
		l.IdleUntil(worker, now)
	}
	l.tail = tail{l.open, math.Inf(1)}
}

// BeginTail says that the round's first worker has run out of work, at a time.
func (l *Ledger) BeginTail(now float64) { l.tailAt = now }

// EndRound ends the round at a time, and counts each of its stretches so many times.
func (l *Ledger) EndRound(now, timesSteady, timesLate float64) {
	if !l.inRound {
		return
	}
	for worker := range l.accounted {
		l.IdleUntil(worker, now)
	}
	l.inRound = false
	for _, e := range l.entries {
		e.Add(&e.round[steady], timesSteady)
		e.Add(&e.round[late], timesLate)
		e.round = [stretches]Tally{}
	}
	for _, s := range l.samples {
		s.Nanoseconds += timesSteady*s.round[steady] + timesLate*s.round[late]
		s.round = [stretches]float64{}
	}
}

// beforeTail returns how much of so many nanoseconds, from a time on, is in the steady stretch.
func (l *Ledger) beforeTail(from, nanoseconds float64) float64 {
	if !l.inRound || from+nanoseconds <= l.tailAt {
		return nanoseconds
	}
	return max(l.tailAt-from, 0)
}

// tally returns where an entry's figures of a stretch go.
func (l *Ledger) tally(e *Entry, stretch int) *Tally {
	if l.inRound {
		return &e.round[stretch]
	}
	return &e.Tally
}

// tallyNow is tally for the stretch that a worker has got to.
func (l *Ledger) tallyNow(worker int, e *Entry) *Tally {
	if l.accounted[worker] < l.tailAt {
		return l.tally(e, steady)
	}
	return l.tally(e, late)
}
