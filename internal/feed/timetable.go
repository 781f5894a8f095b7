package feed

import "math"

// A Timetable gives the arrival times of an open-loop run, on the run's clock. Arrivals
// are computed and not queued, so a backlog takes no memory. The zero value is a closed loop.
type Timetable struct {
	// Gap is the nanoseconds between two arrivals.
	Gap float64
	// First is the position that arrives first, one gap after Origin.
	First, Origin int64
}

// OpenLoop reports whether transactions have arrival times.
func (t *Timetable) OpenLoop() bool { return t.Gap > 0 }

// Arrival returns when the transaction at a position arrives.
func (t *Timetable) Arrival(position int64) int64 {
	return t.Origin + int64(math.Ceil(min(float64(position-t.First+1)*t.Gap, 1<<62)))
}

// Arrived counts the transactions from position on that have arrived by a time.
func (t *Timetable) Arrived(position, by int64) int64 {
	return int64(float64(by-t.Origin)/t.Gap) - (position - t.First)
}
