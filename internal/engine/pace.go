package engine

import (
	"math"
	"runtime"
	"time"

	"github.com/contend-db/contend/internal/raw"
)

// A pace is the timetable of an open-loop run. Arrivals are computed, not queued,
// so a backlog takes no memory.
type pace struct {
	gap    float64 // nanoseconds between arrivals; zero in a closed loop
	origin int64   // on the run's clock
	first  int64   // the stream position that arrives first
}

func (p *pace) arrival(position int64) int64 {
	return p.origin + int64(math.Ceil(min(float64(position-p.first+1)*p.gap, 1<<62)))
}

// arrived counts the transactions from position on that are due by a time.
func (p *pace) arrived(position, by int64) int64 {
	return int64(float64(by-p.origin)/p.gap) - (position - p.first)
}

// OpenLoop is how an open-loop run kept up.
type OpenLoop struct {
	// Overloaded says that it fell behind its timetable for good. Its latencies
	// then grow with the length of the run.
	Overloaded bool
	// Backlog counts the transactions that had arrived and were never run.
	Backlog int64
}

// lateness is how long after its last arrival a run may end without overload.
func (l *leader) lateness(arrivals int64) int64 {
	return int64(float64(arrivals)*l.e.pace.gap/50) + 2*int64(max(l.window.Deadline, 10*time.Millisecond))
}

// admit cuts the next round down to the timetable. For a batch, it waits until the
// batch is full or its first transaction has waited out the deadline.
func (l *leader) admit(position, n int64) int64 {
	e := l.e
	start := e.pace.arrival(position)
	if e.instance.Planner != nil {
		start = min(e.pace.arrival(position+n-1), start+int64(l.window.Deadline))
	}
	// An epoch that falls due in the meantime must not wait for it.
	if due := e.epochs.opened + int64(e.config.Durability.Epoch); e.durable && start > due && e.unsynced() {
		l.idle += e.waitUntil(due)
		e.closeEpoch()
	}
	if e.instance.Planner == nil {
		return min(n, max(e.pace.arrived(position, e.now()+e.roundLength()), 1))
	}
	l.idle += e.waitUntil(start)
	return min(n, max(e.pace.arrived(position, e.now()), 1))
}

// waitUntil idles until a time, and returns for how long. A sleep may run a
// millisecond over, so it spins through the end.
func (e *Engine) waitUntil(when int64) int64 {
	began := e.now()
	now := began
	for ; now < when; now = e.now() {
		switch left := time.Duration(when - now); {
		case e.halted.Load():
			panic(unwind{})
		case e.hook != nil:
			e.hook.Step(raw.Step{Op: raw.OpBackOff, Size: int(left)})
		case left > 2*time.Millisecond:
			time.Sleep(min(left-2*time.Millisecond, 5*time.Millisecond))
			e.progress.Add(1)
		case e.crowded:
			runtime.Gosched()
		}
	}
	return now - began
}
