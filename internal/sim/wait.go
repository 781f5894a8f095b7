package sim

import (
	"cmp"
	"math"
	"slices"

	"github.com/contend-db/contend/internal/step"
)

// A worker that waits turns a loop of loads and pauses. Stepping through every turn would take
// most of the host's time, and nothing changes until another worker writes one of those words.
// So the worker sleeps, and such a write wakes it.
//
// It also wakes after a time-out, since its loop may count its turns. The
// time-out starts at a few turns and doubles. After an early time-out the worker makes up the
// turns that it slept through, in no virtual time, so that a bounded spin ends about when it
// would have. A loop may also try a compare-and-swap in each turn. That fails again in the
// turns that are made up, since nobody has written the word.
//
// A loop that says it is unbounded needs none of that, and sleeps for the longest time-out at once.
// If it ends after a time-out, with none of its words written, then it was not unbounded and has
// overslept.
//
// A loop that watches the clock wakes at the time that it names. If it names none, it sleeps in
// short stretches, so as not to miss its time by much.
type wait struct {
	turns int // of this wait so far, slept ones included

	// These are of the running turn.
	looked []*line
	// seen has the count of writes that each of those lines has, unless another worker has written it since.
	seen      [mostWatched]uint16
	firstLook bool // the running operation is the first on its line
	missed    bool // it has looked at more lines than there is room for
	timed     bool // it has read the clock
	did       writes

	// owed counts the turns to make up. They may only repeat what the last real turn did.
	owed    int
	watched []*line
	swaps   int // real turns in a row whose only writes were compare-and-swaps
	asleep  bool
	sleptAt float64
	// timedOut says that an unbounded sleep has run out. writesThen counts the writes that its lines had then.
	timedOut   bool
	writesThen uint16
}

// writes says which kinds of write a turn has had.
type writes struct{ swap, other bool }

const (
	firstSleep   = 4       // turns
	longestSleep = 1 << 13 // turns
	timedSleeps  = 16      // a loop that watches the clock sleeps for this part of its wait so far
	mostWatched  = 8       // lines

	// Making up turns takes host time, so it stops when a wait is past any bound. CountTurns
	// gives that bound. Without it the simulator has to allow for a long one.
	leastCounted   = 16
	assumedCounted = 1024
)

// CountTurns makes waits of up to n turns last as long as they would on real cores.
func (s *Cores) CountTurns(n int) { s.countedTurns = max(s.countedTurns, n, leastCounted) }

// Overslept reports whether some wait has said that it was unbounded, and was not.
func (s *Cores) Overslept() bool { return s.overslept }

// moveOn follows a step that is no part of the worker's wait.
func (s *Cores) moveOn(w *wait) {
	if w.timedOut {
		w.timedOut, s.overslept = false, s.overslept || w.watchedWrites() == w.writesThen
	}
}

func (w *wait) watchedWrites() (sum uint16) {
	for _, l := range w.watched {
		sum += l.writes
	}
	return sum
}

func (s *Cores) endWait(w *wait) {
	if w.turns > 0 {
		s.moveOn(w)
		w.turns, w.owed, w.looked, w.missed, w.did = 0, 0, w.looked[:0], false, writes{}
	}
}

// look notes an atomic operation, and reports whether it is part of a turn that is made up.
func (w *wait) look(l *line, op step.Op) (free bool) {
	if w.firstLook = false; !slices.Contains(w.looked, l) {
		if len(w.looked) == mostWatched {
			w.missed = true
		} else {
			w.seen[len(w.looked)], w.looked, w.firstLook = l.writes, append(w.looked, l), true
		}
	}
	swap, other := op == step.Swap, op != step.Swap && op != step.Load
	w.did = writes{w.did.swap || swap, w.did.other || other}
	// One turn with a compare-and-swap does not show a loop that retries it.
	if other || swap && w.swaps < 2 || !slices.Contains(w.watched, l) {
		w.owed = 0
	}
	return w.owed > 0
}

// saw follows an operation that has really taken place.
func (w *wait) saw(l *line, wrote bool) {
	if w.firstLook {
		w.seen[len(w.looked)-1] = l.writes
	} else if i := slices.Index(w.looked, l); i >= 0 && wrote {
		w.seen[i]++
	}
}

// outdated reports whether a line was written after this turn looked at it. Other workers
// may run between two looks of one turn.
func (w *wait) outdated() bool {
	for i, l := range w.looked {
		if l.writes != w.seen[i] {
			return true
		}
	}
	return false
}

func (s *Cores) pause(c *core, unbounded bool, until float64) {
	w, turn := &c.wait, max(s.model.Pause, 1)
	if w.owed > 0 {
		w.owed--
		return
	}
	// A turn that looks at other lines than the last is the start of a new wait.
	if w.turns > 0 && !slices.Equal(w.looked, w.watched) {
		w.turns = 1
	}
	if w.timedOut && slices.ContainsFunc(w.looked, func(l *line) bool { return !slices.Contains(w.watched, l) }) {
		s.moveOn(w)
	}
	w.timedOut = false
	outdated := w.outdated()
	if until <= c.clock {
		until = math.Inf(1)
	}
	unknownTime := w.timed && math.IsInf(until, 1)
	unbounded = unbounded && !w.missed && len(w.looked) > 0 && !unknownTime
	w.watched, w.looked, w.missed, w.timed = w.looked, w.watched[:0], false, false
	if w.swaps++; w.did != (writes{swap: true}) {
		w.swaps = 0
	}
	w.did = writes{}
	c.clock += turn
	w.turns++
	if w.turns == 1 || outdated || !s.inRound { // after one turn, nothing is known of what it looks at
		s.yield(c)
		return
	}
	turns := min(max(w.turns, firstSleep), longestSleep)
	if unbounded {
		turns = longestSleep
	} else if unknownTime {
		turns = min(max(w.turns/timedSleeps, firstSleep), longestSleep)
	}
	timeOut := c.clock + turn*float64(turns)
	if timeOut > until {
		timeOut, unbounded = max(until, c.clock), false
		turns = int((timeOut - c.clock) / turn)
	}
	w.asleep, w.sleptAt = true, c.clock
	c.clock = timeOut
	for _, l := range w.watched {
		l.sleepers++
	}
	s.sleeping = s.sets.with(s.sleeping, s.running)
	s.yield(c)
	s.sleeping = s.sets.without(s.sleeping, s.running)
	for _, l := range w.watched {
		l.sleepers--
	}
	if w.asleep {
		w.asleep, w.timedOut, w.writesThen = false, unbounded, w.watchedWrites()
		if !unbounded && w.turns <= cmp.Or(s.countedTurns, assumedCounted) {
			w.owed = turns
		}
		w.turns += turns
	}
}

// wake ends the sleep of the workers that watch a line, which has been written at a time.
func (s *Cores) wake(l *line, at float64) {
	for id := range s.sets.each(s.sleeping) {
		if c := &s.cores[id]; slices.Contains(c.wait.watched, l) {
			c.wait.asleep = false
			c.clock = min(c.clock, max(at, c.wait.sleptAt))
			s.sleeping = s.sets.without(s.sleeping, id)
			s.push(id)
		}
	}
}
