package engine

import "time"

// OpenLoop is how an open-loop run kept up.
type OpenLoop struct {
	// Overloaded says that it fell behind its timetable for good. Its latencies
	// then grow with the length of the run.
	Overloaded bool
	// Backlog counts the transactions that had arrived and were never run.
	Backlog int64
}

// allowedLateness is how long after its last arrival a run may end and not count as
// overloaded: 2% of its length, plus twice the wait for a batch.
func (l *leader) allowedLateness(arrivals int64) int64 {
	return int64(float64(arrivals)*l.e.timetable.Gap/50) + 2*int64(max(l.window.Deadline, 10*time.Millisecond))
}

// admit returns how many of the next n transactions the timetable lets into a round. For
// a batch, it waits until the batch is full or its first transaction has waited out the
// deadline.
func (l *leader) admit(position, n int64, batch bool) int64 {
	e := l.e
	start := e.timetable.Arrival(position)
	if batch {
		start = min(e.timetable.Arrival(position+n-1), start+int64(l.window.Deadline))
	}
	// An epoch that falls due in the meantime must not wait for it.
	if e.epochs != nil && start > e.epochs.Deadline() && !e.epochs.Empty() {
		l.idleUntil(e.epochs.Deadline())
		e.closeEpoch()
	}
	if !batch {
		return min(n, max(e.timetable.Arrived(position, e.clock.Now()+e.roundLength()), 1))
	}
	l.idleUntil(start)
	return min(n, max(e.timetable.Arrived(position, e.clock.Now()), 1))
}

func (l *leader) idleUntil(when int64) {
	began := l.e.clock.Now()
	l.e.workers[0].idleUntil(when)
	l.idle += l.e.clock.Now() - began
}
