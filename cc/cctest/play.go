package cctest

import (
	"testing"

	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/rig"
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
// fails the test unless the result has the isolation that the protocol claims, and returns the outcomes.
//
// A script is transactions separated by "|", oldest first, one to a worker:
//
//	r0 w0 a0 i6 d0   read, write, add one to, insert, delete a row of table p
//	R0 W0 A0 I1 D0   the same in the scanned table S
//	S0-9 S9-0/2      scan S upwards; downwards, for at most two rows
//	o0               overwrite a row of p blindly, which sees 0
//	r9@2             the same in table p2, one of many like p
//	x                roll back
//	k3               abort here in each of the first 3 attempts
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
	s, err := kit.NewSubject(protocol, nil)
	rig.Must(t, err)
	played, err := s.Play(script, moves)
	rig.Must(t, err)
	var outcomes []Outcome
	for _, o := range played {
		outcomes = append(outcomes, Outcome(o))
	}
	return outcomes
}
