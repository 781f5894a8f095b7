// Package steer chooses schedules by what earlier ones have shown, and replays a schedule on
// transactions that differ a little from its own.
//
// Both need a way to name a moment that outlasts small changes. A count of steps does not. So a
// moment is a [Point]: a worker's n-th arrival at some line of the protocol, in its transaction.
// A schedule is a list of legs, each of which runs one worker up to a point.
package steer

import (
	"slices"

	"github.com/contend-db/contend/internal/callsite"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// A Point is where a worker stands. The zero value is the end of its transaction, or of the round.
type Point struct {
	Site  callsite.Site
	Visit int32
}

// A Move is one step that a worker has taken.
type Move struct {
	Worker int32
	// Txn is the position of its transaction, or -1.
	Txn int32
	// Op, Site and Object describe the step. The object is what it touches, or zero.
	Op     step.Op
	Site   callsite.Site
	Object uintptr
	// To is where it took the worker, and Next is the step that comes there.
	To   Point
	Next step.Op
}

// Waits reports whether the worker's next step is a turn of a wait.
func (m *Move) Waits() bool { return m.Next == step.Pause || m.Next == step.BackOff }

// beforeCall reports whether it is an access or a commit.
func (m *Move) beforeCall() bool {
	return m.Next == step.Read || m.Next == step.Write || m.Next == step.Search || m.Next == step.Commit
}

func (m *Move) writes() bool {
	return m.Op != step.Load && m.Op != step.Copy && m.Op != step.Read
}

func (m *Move) conflicts(other *Move) bool {
	return m.Object != 0 && m.Object == other.Object && m.Worker != other.Worker && (m.writes() || other.writes())
}

// A Trace is the moves of a run, or of an episode. The run's Explorer must have Sites.
type Trace struct {
	Moves   []Move
	workers []standing
	// lastLive is one more than the only worker that is left in the round. No choice follows its leaving.
	lastLive int
}

// standing is what a trace knows of one worker.
type standing struct {
	next   Move    // that it is about to make
	visits []int32 // by site, in its transaction
}

// theClock is the object of each Begin, since their order decides which transaction is older.
const theClock = 1

// arrive notes that a worker has come to a choice. It returns the move that took it there. At the
// start of a round that is the last move of the round before, or nil.
func (t *Trace) arrive(c *sim.Choice) *Move {
	op, worker := c.Step.Op, c.Worker
	if op == step.Idle {
		if _, startsRound := slices.BinarySearch(c.Live, worker); startsRound {
			worker = t.lastLive - 1
		}
		if t.lastLive = 0; len(c.Live) == 1 {
			t.lastLive = c.Live[0] + 1
		}
	}
	if worker < 0 {
		return nil
	}
	for len(t.workers) <= worker {
		t.workers = append(t.workers, standing{next: Move{Worker: int32(len(t.workers)), Txn: -1, Op: step.Idle}})
	}
	w := &t.workers[worker]
	if op == step.Begin || op == step.Decide {
		w.next.Txn = int32(c.Step.Key)
	}
	t.Moves = append(t.Moves, w.next)
	move := &t.Moves[len(t.Moves)-1]
	if move.Next = op; op == step.BackOff && !sim.Waits(c.Step) {
		move.Next = step.Work
	}
	w.next.Op, w.next.Site, w.next.Object = op, c.Site, c.Step.Addr
	switch op {
	case step.Done, step.Idle:
		clear(w.visits)
		w.next.Txn = -1
		return move
	case step.Begin:
		w.next.Object = theClock
	}
	if short := int(c.Site) + 1 - len(w.visits); short > 0 {
		w.visits = append(w.visits, make([]int32, short)...)
	}
	w.visits[c.Site]++
	move.To = Point{c.Site, w.visits[c.Site]}
	return move
}

// hasReached reports whether a worker is at a point, or past it.
func (t *Trace) hasReached(worker int, p Point) bool {
	if worker >= len(t.workers) || p.Site == 0 {
		return false
	}
	visits := t.workers[worker].visits
	return int(p.Site) < len(visits) && visits[p.Site] >= p.Visit
}

// Record returns a policy that is another one, and that fills in the trace.
func (t *Trace) Record(policy sim.Policy) sim.Policy {
	return func(c *sim.Choice) int {
		t.arrive(c)
		return policy(c)
	}
}
