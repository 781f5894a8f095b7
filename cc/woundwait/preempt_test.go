package woundwait

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/cc/cctest"
)

func TestConformanceWithCopies(t *testing.T) {
	cctest.Run(t, copying, copying+".timestamp=kept", copying+".writes=copy")
}

func TestWithCopiesTheOlderTakesAWritersLockAtOnce(t *testing.T) {
	for _, script := range []string{"r1 w0 | w0 r2", "r1 r0 | w0 r2"} {
		got := cctest.Play(t, copying, script, 0, 1, 0, 0)
		if got[0].Waited || got[0].Saw[1] != 0 || got[0].Place != 0 || got[1].Aborts != 1 {
			t.Errorf("%s: got %+v, want the first to commit before its victim moves again", script, got)
		}
	}
}

func TestWithCopiesTheOlderPassesAReaderAndCommitsAfterIt(t *testing.T) {
	// The first takes row 1 before the third asks, which it can only if it has got past row 0.
	got := cctest.Play(t, copying, "r2 w0 w1 | r0 r3 | r1", 0, 1, 0, 0, 2, 0)
	if got[1].Place != 0 || got[1].Saw[0] != 0 || !slices.Equal(got[2].Saw, []int64{102}) || got[0].Aborts+got[1].Aborts != 0 {
		t.Errorf("got %+v, want the second to commit first, and the third to see the first's write", got)
	}
}

func TestAPreemptedAttemptGetsNoFurtherRow(t *testing.T) {
	// The second has seen row 0 from before the first's commit, and must not see row 1 from after it.
	got := cctest.Play(t, copying, "r2 a0 a1 | a0 r1 b", 0, 1, 0, 0, 0, 1)
	if got[1].Aborts != 1 || !slices.Equal(got[1].Saw, []int64{1, 1}) {
		t.Errorf("got %+v, want the second to abort once, and then see both writes", got)
	}
}
