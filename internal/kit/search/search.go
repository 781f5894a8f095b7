// Package search explores every schedule of a small run, up to the order of steps that
// commute. It is source-set dynamic partial-order reduction with sleep sets (Abdulla, Aronis,
// Jonsson and Sagonas, "Optimal Dynamic Partial Order Reduction", POPL 2014).
//
// A transition is what a worker does from one step up to its next. Its footprint is what it
// has read and written. Two transitions of different workers commute unless one writes what
// the other touches, and schedules that differ only in the order of commuting transitions have
// the same result. So one of each such class is enough.
//
// The search keeps no states. It runs a schedule to its end, and looks for races in it: two
// transitions that conflict, with nothing else forcing their order. For each race it notes
// that another worker must be tried at the earlier one. The next run repeats the last up to the
// deepest point that has such a worker. A worker that has been tried at a point sleeps in the
// other branches from it, until a transition that conflicts with its own has run.
//
// Waits and retries could make the schedules endless. run.go says how they are bounded.
package search

import "math/bits"

// MaxWorkers is the most that a search takes.
const MaxWorkers = 8

// Config says what a search covers.
type Config struct {
	Workers int
	// Retries is how many of a transaction's retries may overlap with the others.
	Retries int
	// BetweenCalls switches workers only between the protocol's calls, and at waits.
	BetweenCalls bool
	// RealTime also varies which transactions end before others begin.
	RealTime bool
	// NoReduction tries every order, to test the reduction against.
	NoReduction bool
}

// A Search is the state of one exploration. Call Next for each schedule, until Done.
type Search struct {
	config Config
	path   []point // of the last run
	// replay is how many of those points the next run keeps. The last has a new choice.
	replay  int
	objects map[object]int // numbered for footprints

	// Schedules counts the runs so far.
	Schedules int
	done      bool
	// copies says that the protocol has been seen to read rows through Row.CopyTo.
	copies bool
	cut    bool // some run went on in a way that was not explored
}

// A set has a bit for each worker.
type set uint8

func only(worker int) set         { return 1 << worker }
func (s set) has(worker int) bool { return s&only(worker) != 0 }
func (s set) first() int          { return bits.TrailingZeros8(uint8(s)) }

// A point is a moment at which a worker is chosen.
type point struct {
	enabled set
	toTry   set // those that have been tried from here, or are still to be
	asleep  set // those that need no try from here, as one that has had it does not
	// next has the footprint of each sleeper's transition from here.
	next [MaxWorkers]footprint

	// These describe the transition that was taken.
	worker    int
	footprint footprint
	forced    bool // it is a retry that waited until nobody else could run
	// after counts, for each worker, the points up to the last of that worker's transitions
	// that must come before this one.
	after [MaxWorkers]int
}

// New starts a search.
func New(config Config) *Search { return &Search{config: config, objects: map[object]int{}} }

// Done reports whether no schedule is left to try.
func (s *Search) Done() bool { return s.done }

// Complete reports whether every class of schedules has been tried.
func (s *Search) Complete() bool { return s.done && !s.cut }

// finish takes the races of a run, and prepares the next.
func (s *Search) finish() {
	s.Schedules++
	for j := max(s.replay-1, 0); j < len(s.path); j++ {
		s.reverseRaces(j)
	}
	for ; len(s.path) > 0; s.path = s.path[:len(s.path)-1] {
		p := &s.path[len(s.path)-1]
		p.asleep, p.next[p.worker] = p.asleep|only(p.worker), p.footprint
		if left := p.toTry &^ p.asleep; left != 0 {
			p.worker, s.replay = left.first(), len(s.path)
			return
		}
	}
	s.done = true
}

// precedes reports whether the transition at i must come before that at j.
func (s *Search) precedes(i, j int) bool { return s.path[j].after[s.path[i].worker] > i }

// reverseRaces finds what must come before the transition at j, and has each of its races
// tried the other way round.
func (s *Search) reverseRaces(j int) {
	later := &s.path[j]
	later.after = [MaxWorkers]int{}
	var races []int
	for i := j - 1; i >= 0; i-- {
		earlier := &s.path[i]
		if s.precedes(i, j) || earlier.worker != later.worker && !earlier.footprint.conflicts(&later.footprint) {
			continue
		}
		if earlier.worker != later.worker && !later.forced {
			races = append(races, i)
		}
		for worker, n := range earlier.after {
			later.after[worker] = max(later.after[worker], n)
		}
	}
	later.after[later.worker] = j + 1
	for _, i := range races {
		p, starters := &s.path[i], s.starters(i, j)
		switch {
		case starters&(p.toTry|p.asleep) != 0:
		case starters&p.enabled != 0:
			p.toTry |= only((starters & p.enabled).first())
		default:
			p.toTry |= p.enabled
		}
	}
}

// starters returns the workers that can go first, at i, in a schedule that has the transition
// at j before that at i.
func (s *Search) starters(i, j int) (starters set) {
	var seen set
	var firstOf [MaxWorkers]int
	for k := i + 1; k <= j; k++ {
		worker := s.path[k].worker
		if seen.has(worker) || k != j && s.precedes(i, k) {
			continue
		}
		free := true
		for other := range s.config.Workers {
			free = free && (!seen.has(other) || !s.precedes(firstOf[other], k))
		}
		if free {
			starters |= only(worker)
		}
		seen, firstOf[worker] = seen|only(worker), k
	}
	return starters
}
