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

// slack is the share of its timetable by which a run may end late and still have kept up.
const slack = 0.02

// fellBehind reports whether a run that has finished all its arrivals was overloaded.
//
// Any run ends after its last arrival, by that one's latency. In a short run that may be more
// than the slack. Such a run was overloaded only if its work did not fit into its timetable,
// with the time of one transaction added.
func (l *leader) fellBehind(arrivals int64) bool {
	e := l.e
	var busiest, idlest int64
	for _, w := range e.workers {
		busiest, idlest = max(busiest, w.stopwatch.Busy()), max(idlest, w.stopwatch.Idled())
	}
	if e.plansBatches() { // planning and barriers are work too
		busiest = l.onClock() - l.idle - idlest
	}
	timetable := float64(arrivals)*e.timetable.Gap + float64(e.summary().busy/max(arrivals, 1))
	return float64(busiest) > timetable*(1+slack) || l.onClock() > int64(timetable)+l.allowedLateness(arrivals)
}

// allowedLateness is how long after its last arrival a run is stopped: the slack, plus twice
// the wait for a batch.
func (l *leader) allowedLateness(arrivals int64) int64 {
	return int64(float64(arrivals)*l.e.timetable.Gap*slack) + 2*int64(max(l.window.Deadline, 10*time.Millisecond))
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

// countEarlyLeavers follows a plain round. A worker that left before the round's last arrival
// was waiting for no other worker until then, but was idle.
func (l *leader) countEarlyLeavers(lastArrival int64) {
	var idle int64
	for _, w := range l.e.workers {
		idle += max(lastArrival-w.now, 0)
	}
	l.idle += idle / int64(len(l.e.workers))
}
