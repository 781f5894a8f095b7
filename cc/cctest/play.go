package cctest

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/sim"
)

// An Outcome is what one transaction of a played script went through.
type Outcome struct {
	// Aborts counts its attempts that were retried.
	Aborts int
	// Waited says that it paused for longer than a moment.
	Waited bool
	// Place is its place, from zero, in the order of finishing.
	Place int
	// Saw lists what its last attempt found: a value for each read, write and
	// insert, -1 for a row that was missing or in the way, and a key and a
	// value for each row of a scan.
	Saw []int64
	// HeaderSteps counts its atomic operations on the header words of rows.
	HeaderSteps int
}

// Play runs a script in one exact interleaving, to test a protocol's own rules. It
// fails the test unless the result is serializable, and returns the outcomes.
//
// A script is transactions separated by "|", oldest first, one to a worker:
//
//	r0 w0 a0 i6 d0   read, write, add one to, insert, delete a row of table p
//	R0 W0 A0 I1 D0   the same in the scanned table S
//	S0-9 S9-0/2      scan S upwards; downwards, for at most two rows
//	x                roll back
//	p f b            panic, fail, roll back if the first two values seen differ
//	u                leave what follows out of the declaration
//
// Rows p0 to p5, S0, S2 and S4 exist, with the value 0. Row n of p is in partition
// n mod 3. Operation j of transaction i writes the value 100(i+1)+j.
//
// Each move names a transaction. It makes its next Read, Write or Commit, and
// stops when that returns or waits. After the last move all run to the end.
// Play is not for batch protocols, whose plan decides who runs what.
func Play(t testing.TB, protocol, script string, moves ...int) []Outcome {
	t.Helper()
	s, err := newSubject(protocol, nil)
	if err != nil {
		t.Fatal(err)
	}
	programs, err := parse(script)
	if err != nil {
		t.Fatal(err)
	}
	if len(moves) > 0 && (slices.Min(moves) < 0 || slices.Max(moves) >= len(programs)) {
		t.Fatalf("moves %v name a transaction that %q does not have", moves, script)
	}
	played := trial{programs: programs, workers: len(programs), batch: len(programs)}
	d := &director{moves: moves, outcomes: make([]Outcome, len(programs))}
	r := s.run(played, d.next)
	if r.err != nil && r.explorer != nil {
		t.Fatalf("%v\n%s", r.err, narrate(played, r))
	} else if r.err != nil {
		t.Fatal(r.err)
	}
	n, running, place := newNarrator(r), make([]int, len(programs)), 0
	for _, turn := range r.turns {
		if turn.Op == raw.OpBegin {
			running[turn.Worker] = int(turn.Key)
		}
		txn := running[turn.Worker]
		switch o := &d.outcomes[txn]; {
		case turn.Op == raw.OpBegin:
			o.Aborts++
		case turn.Op == raw.OpDone:
			o.Aborts, o.Place, o.Saw = o.Aborts-1, place, r.saw[txn]
			place++
		case turn.Word != nil && n.rowOf(turn.Addr) != 0:
			o.HeaderSteps++
		}
	}
	return d.outcomes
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

func (d *director) next(c sim.Choice) int {
	op := c.Step.Op
	if d.seated < len(d.outcomes) {
		if op == raw.OpBegin {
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
	case raw.OpPause:
		if d.pauses++; d.pauses < longWait {
			return c.Worker
		}
		d.outcomes[c.Worker].Waited = true
	case raw.OpRead, raw.OpWrite, raw.OpCommit:
		if !d.called {
			d.called = true
			return c.Worker
		}
	case raw.OpBackOff, raw.OpIdle:
	default:
		return c.Worker
	}
	// A worker that stopped in or before a call makes that call its next move.
	d.begun[c.Worker], d.moves = op != raw.OpBackOff, d.moves[1:]
	return d.start(c)
}

// start hands over to the worker of the next move that can be made.
func (d *director) start(c sim.Choice) int {
	for len(d.moves) > 0 && !slices.Contains(c.Live, d.moves[0]) {
		d.moves = d.moves[1:]
	}
	if len(d.moves) == 0 {
		return c.Usual
	}
	d.called, d.pauses = d.begun[d.moves[0]], 0
	return d.moves[0]
}
