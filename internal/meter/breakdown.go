package meter

import (
	"slices"
	"time"
)

// Timings are named totals, in order of first appearance.
type Timings []Timing

// A Timing is the time that went to an activity, a phase or a stage.
type Timing struct {
	Name string
	Time time.Duration
}

// Add adds to the total of that name.
func (t *Timings) Add(name string, nanoseconds int64) {
	i := slices.IndexFunc(*t, func(t Timing) bool { return t.Name == name })
	if i < 0 {
		i = len(*t)
		*t = append(*t, Timing{Name: name})
	}
	(*t)[i].Time += time.Duration(nanoseconds)
}

// LeaderTime is how the leader saw a window, in nanoseconds.
type LeaderTime struct {
	Elapsed int64
	// Planning and Idle are the parts in which all workers planned, or waited for a
	// batch to fill.
	Planning, Idle int64
}

// Breakdown splits a window's time by activity, as an average over the workers. It
// returns nil if the window was too short to have a sample.
//
// The time that workers spent on transactions without waiting is known exactly, and the
// samples share it out. What is then left of the window was spent waiting.
func Breakdown(stopwatches []*Stopwatch, leader LeaderTime, all *Outcomes) (t Timings) {
	var spent [activities]float64
	var running, idle, backedOff, samples, candidates, sampledAborts float64
	for _, s := range stopwatches {
		for a, nanoseconds := range s.spent {
			spent[a] += float64(nanoseconds)
		}
		running += float64(max(s.busy-s.idle-s.waited-s.backedOff, 0))
		idle += float64(s.idle)
		backedOff += float64(s.backedOff)
		samples += float64(s.samples)
		candidates += float64(s.candidates)
		sampledAborts += float64(s.sampledAborts)
	}
	spent[Idling], spent[Waiting], spent[BackingOff] = 0, 0, 0
	if sampledAborts > 0 {
		spent[Wasted] *= float64(all.Aborts) / candidates / (sampledAborts / samples)
	} else { // no sample has aborted, so an abort is taken to cost as much as a commit
		spent[Wasted] = (spent[Working] + spent[Indexing] + spent[Controlling]) * float64(all.Aborts) / float64(max(all.Ended(), 1))
	}
	var sampled float64
	for a := range spent {
		spent[a] = max(spent[a], 0)
		sampled += spent[a]
	}
	if sampled == 0 {
		return nil
	}
	workers := float64(len(stopwatches))
	for a := range spent {
		spent[a] *= running / workers / sampled
	}
	spent[Planning] += float64(leader.Planning)
	spent[Idling] = idle/workers + float64(leader.Idle)
	spent[BackingOff] = backedOff / workers
	accounted := running/workers + float64(leader.Planning) + spent[Idling] + spent[BackingOff]
	spent[Waiting] = max(float64(leader.Elapsed)-accounted, 0)
	// The workers' own times can add up to more, if the end of the window is left out.
	scale := min(float64(leader.Elapsed)/accounted, 1)
	for a, name := range activityNames {
		t.Add(name, int64(spent[a]*scale))
	}
	return t
}
