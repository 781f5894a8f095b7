package kit

import (
	"fmt"
	"slices"

	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// An Outcome is cctest.Outcome.
type Outcome struct {
	Aborts      int
	Waited      bool
	Place       int
	Saw         []int64
	HeaderSteps int
}

// Play is cctest.Play.
func (s Subject) Play(script string, moves []int) ([]Outcome, error) {
	programs, err := parse(script)
	if err != nil {
		return nil, err
	}
	if len(moves) > 0 && (slices.Min(moves) < 0 || slices.Max(moves) >= len(programs)) {
		return nil, fmt.Errorf("moves %v name a transaction that %q does not have", moves, script)
	}
	played := trial{programs: programs, workers: len(programs), batch: len(programs)}
	d := &director{moves: moves, outcomes: make([]Outcome, len(programs))}
	r := s.runUnder(played, schedule{policy: d.next, told: true})
	if r.err != nil && r.explorer != nil {
		return nil, fmt.Errorf("%w\n%s", r.err, narrate(played, r))
	} else if r.err != nil {
		return nil, r.err
	}
	place := 0
	for _, line := range r.recorder.Lines[:r.lines] {
		if line.Txn < 0 {
			continue
		}
		switch o := &d.outcomes[line.Txn]; {
		case line.Op == step.Begin:
			o.Aborts++
		case line.Op == step.Done:
			o.Aborts, o.Place, o.Saw = o.Aborts-1, place, r.saw[line.Txn]
			place++
		case line.OnHeader:
			o.HeaderSteps++
		}
	}
	return d.outcomes, nil
}

// longWait is the number of pauses after which a move counts as waiting.
const longWait = 8

// A director is the policy that plays the moves.
type director struct {
	moves    []int
	outcomes []Outcome
	seated   int // workers that have taken their transactions
	begun    []bool
	called   bool // the move's worker is inside, or past, its call
	pauses   int
}

func (d *director) next(c *sim.Choice) int {
	op := c.Step.Op
	if d.seated < len(d.outcomes) {
		if op == step.Begin {
			d.seated++
			d.begun = append(d.begun, false)
		}
		if d.seated < len(d.outcomes) {
			return d.seated
		}
		return d.start(c)
	}
	if len(d.moves) == 0 {
		return c.Usual
	}
	switch op {
	case step.Pause:
		if d.pauses++; d.pauses < longWait {
			return c.Worker
		}
		d.outcomes[c.Worker].Waited = true
	case step.Read, step.Write, step.Commit:
		if !d.called {
			d.called = true
			return c.Worker
		}
	case step.BackOff, step.Idle:
	default:
		return c.Worker
	}
	// A worker that stopped in or before a call makes that call its next move.
	d.begun[c.Worker], d.moves = op != step.BackOff, d.moves[1:]
	return d.start(c)
}

// start hands over to the worker of the next move that can be made.
func (d *director) start(c *sim.Choice) int {
	for len(d.moves) > 0 && !slices.Contains(c.Live, d.moves[0]) {
		d.moves = d.moves[1:]
	}
	if len(d.moves) == 0 {
		return c.Usual
	}
	d.called, d.pauses = d.begun[d.moves[0]], 0
	return d.moves[0]
}
