package engine

import "time"

// slack is the share of its timetable by which a run may end late and still have kept up.
const slack = 0.02

// fellBehind reports whether a run that has finished all its arrivals was overloaded.
//
// Any run ends after its last arrival, by that one's latency. In a short run that may be more
// than the slack. Such a run was overloaded only if its work did not fit into its timetable,
// with the time of one transaction added.
func (l *leader) fellBehind(arrivals int64) bool {
	var busiest, idlest int64
	for _, w := range l.workers {
		busiest, idlest = max(busiest, w.Stopwatch.Busy()), max(idlest, w.Stopwatch.Idled())
	}
	if l.batches != nil { // planning and barriers are work too
		busiest = l.onClock() - l.idled - idlest
	}
	timetable := float64(arrivals)*l.timetable.Gap + float64(l.team.Total(l.busy)/max(arrivals, 1))
	return float64(busiest) > timetable*(1+slack) || l.onClock() > int64(timetable)+l.allowedLateness(arrivals)
}

// allowedLateness is how long after its last arrival a run is stopped: the slack, plus twice
// the wait for a batch.
func (l *leader) allowedLateness(arrivals int64) int64 {
	return int64(float64(arrivals)*l.timetable.Gap*slack) + 2*int64(max(l.window.Deadline, 10*time.Millisecond))
}

// admit returns how many of the next n transactions the timetable lets into a round. For
// a batch, it waits until the batch is full or its first transaction has waited out the
// deadline.
func (l *leader) admit(position, n int64, batch bool) int64 {
	start := l.timetable.Arrival(position)
	if batch {
		start = min(l.timetable.Arrival(position+n-1), start+int64(l.window.Deadline))
	}
	// An epoch that falls due in the meantime must not wait for it.
	if l.epochs != nil && start > l.epochs.Deadline() && !l.epochs.Empty() {
		l.idleUntil(l.epochs.Deadline())
		l.closeEpoch()
	}
	if !batch {
		return min(n, max(l.timetable.Arrived(position, l.clock.Now()+l.roundLength()), 1))
	}
	l.idleUntil(start)
	return min(n, max(l.timetable.Arrived(position, l.clock.Now()), 1))
}

func (l *leader) idleUntil(when int64) {
	began := l.clock.Now()
	l.workers[0].IdleUntil(when)
	l.idled += l.clock.Now() - began
}

// countEarlyLeavers follows a plain round. A worker that left before the round's last arrival
// was waiting for no other worker until then, but was idle.
func (l *leader) countEarlyLeavers(lastArrival int64) {
	var idle int64
	for _, w := range l.workers {
		idle += max(lastArrival-w.now, 0)
	}
	l.idled += idle / int64(len(l.workers))
}
