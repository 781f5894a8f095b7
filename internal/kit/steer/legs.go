package steer

import (
	"slices"

	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// A Leg runs one worker up to a point. It ends sooner if the worker's transaction does, or if
// the worker waits more often than it did when the leg was recorded.
type Leg struct {
	Worker int
	// Txn is the position of the worker's transaction, or -1.
	Txn int
	To  Point
	// Call is the last access or commit that the worker came to in the leg, or zero.
	Call  Point
	waits int
}

// Legs returns the schedule that makes some moves.
func Legs(moves []Move) []Leg { return appendLegs(nil, moves, -1) }

// appendLegs leaves out the moves of one worker.
func appendLegs(legs []Leg, moves []Move, without int32) []Leg {
	for i := range moves {
		m := &moves[i]
		if m.Worker == without {
			continue
		}
		if n := len(legs); n == 0 || legs[n-1].Worker != int(m.Worker) || legs[n-1].To == (Point{}) || legs[n-1].Txn != int(m.Txn) {
			legs = append(legs, Leg{Worker: int(m.Worker), Txn: int(m.Txn)})
		}
		leg := &legs[len(legs)-1]
		if leg.To = m.To; m.Waits() {
			leg.waits++
		} else if m.beforeCall() {
			leg.Call = m.To
		}
	}
	return legs
}

// longWait is how many turns make a wait long. By then a waiter has joined its queue.
const longWait = 3

// A follower goes through a list of legs.
type follower struct {
	legs    []Leg
	started bool // legs[0] is under way
	waits   int  // since the last switch
}

// next returns the worker of the present leg, or -1 if none is left. arrived is the last move,
// or nil. usable says whether a leg's worker can run it.
func (f *follower) next(t *Trace, arrived *Move, usable func(*Leg) bool) int {
	if arrived != nil && arrived.Waits() {
		f.waits++
	}
	if f.started {
		leg := &f.legs[0]
		if arrived != nil && arrived.To != (Point{}) && arrived.To != leg.To && f.waits < leg.waits+longWait {
			return leg.Worker
		}
		f.legs, f.started = f.legs[1:], false
	}
	for len(f.legs) > 0 && (t.hasReached(f.legs[0].Worker, f.legs[0].To) || !usable(&f.legs[0])) {
		f.legs, f.started = f.legs[1:], false
	}
	if len(f.legs) == 0 {
		return -1
	}
	f.started, f.waits = true, 0
	return f.legs[0].Worker
}

// Follow is the policy that runs some legs, as far as they apply, and then the usual order.
func Follow(legs []Leg) sim.Policy {
	var trace Trace
	f, done := follower{legs: legs}, map[int]bool{}
	return func(c *sim.Choice) int {
		if trace.Moves = trace.Moves[:0]; c.Step.Op == step.Done {
			done[int(c.Step.Key)] = true
		}
		next := f.next(&trace, trace.arrive(c), func(leg *Leg) bool {
			_, live := slices.BinarySearch(c.Live, leg.Worker)
			return live && !done[leg.Txn]
		})
		if next < 0 {
			return c.Usual
		}
		return next
	}
}
