package sim

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/internal/step"
)

// A worker that waits turns a loop of loads and pauses. Stepping through every turn would take
// most of the host's time, and nothing changes until another worker writes one of those words.
// So the worker sleeps, and such a write wakes it.
//
// It also wakes after a time-out, since its loop may count its turns or watch the clock. The
// time-out starts at a few turns and doubles. After an early time-out the worker makes up the
// turns that it slept through, in no virtual time, so that a bounded spin ends about when it
// would have. A loop may also try a compare-and-swap in each turn. That fails again in the
// turns that are made up, since nobody has written the word.
type wait struct {
	turns  int     // of this wait so far, slept ones included
	looked []*line // in this turn
	did    writes  // in this turn
	// owed counts the turns to make up. They may only repeat what the last real turn did.
	owed    int
	watched []*line
	swaps   int // real turns in a row whose only writes were compare-and-swaps
	asleep  bool
	sleptAt float64
}

// writes says which kinds of write a turn has had.
type writes struct{ swap, other bool }

const (
	firstSleep   = 4       // turns
	longestSleep = 1 << 13 // turns
	mostWatched  = 8       // lines

	// Making up turns takes host time, so it stops when a wait is past any bound. CountTurns
	// gives that bound. Without it the simulator has to allow for a long one.
	leastCounted   = 16
	assumedCounted = 1024
)

// CountTurns makes waits of up to n turns last as long as they would on real cores.
func (s *Cores) CountTurns(n int) { s.countedTurns = max(s.countedTurns, n, leastCounted) }

func (w *wait) end() { w.turns, w.owed, w.looked, w.did = 0, 0, w.looked[:0], writes{} }

// look notes an atomic operation, and reports whether it is part of a turn that is made up.
func (w *wait) look(l *line, op step.Op) (free bool) {
	if w.turns == 0 {
		return false
	}
	if len(w.looked) < mostWatched && !slices.Contains(w.looked, l) {
		w.looked = append(w.looked, l)
	}
	swap, other := op == step.Swap, op != step.Swap && op != step.Load
	w.did = writes{w.did.swap || swap, w.did.other || other}
	// One turn with a compare-and-swap does not show a loop that retries it.
	if other || swap && w.swaps < 2 || !slices.Contains(w.watched, l) {
		w.owed = 0
	}
	return w.owed > 0
}

func (s *Cores) pause(c *core) {
	w, turn := &c.wait, max(s.model.Pause, 1)
	if w.owed > 0 {
		w.owed--
		return
	}
	// A turn that looks at other lines than the last is the start of a new wait.
	if w.turns > 0 && !slices.Equal(w.looked, w.watched) {
		w.turns = 1
	}
	w.watched, w.looked = w.looked, w.watched[:0]
	if w.swaps++; w.did != (writes{swap: true}) {
		w.swaps = 0
	}
	w.did = writes{}
	c.clock += turn
	w.turns++
	if w.turns == 1 || !s.inRound { // nothing is known yet of what it looks at
		s.yield()
		return
	}
	turns := min(max(w.turns, firstSleep), longestSleep)
	timeOut := c.clock + turn*float64(turns)
	w.asleep, w.sleptAt = true, c.clock
	c.clock = timeOut
	for _, l := range w.watched {
		l.watchers++
	}
	s.yield()
	for _, l := range w.watched {
		l.watchers--
	}
	if w.asleep {
		w.asleep = false
		if w.turns <= cmp.Or(s.countedTurns, assumedCounted) {
			w.owed = turns
		}
		w.turns += turns
	}
}

// wake ends the sleep of the workers that watch a line, which has been written at a time.
func (s *Cores) wake(l *line, at float64) {
	left := l.watchers
	for id := 0; id < len(s.cores) && left > 0; id++ {
		c := &s.cores[id]
		if !c.wait.asleep || !slices.Contains(c.wait.watched, l) {
			continue
		}
		left--
		c.wait.asleep = false
		c.clock = min(c.clock, max(at, c.wait.sleptAt))
		s.rise(c.place)
	}
}
