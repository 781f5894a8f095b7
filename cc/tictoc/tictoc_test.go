package tictoc

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/occ"
)

func TestConformance(t *testing.T) { cctest.Run(t, Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, Name) }

// The first reads a row, which the second then overwrites and commits.
func TestCommitsInThePastWhereOCCAborts(t *testing.T) {
	const script = "r0 r1 | w0"
	if got := cctest.Play(t, Name, script, 0, 1, 1); got[0].Aborts != 0 || got[0].Place != 1 || got[0].Saw[0] != 0 {
		t.Errorf("tictoc: got %+v, want the reader to finish last with the old value", got)
	}
	if got := cctest.Play(t, occ.Name, script, 0, 1, 1); got[0].Aborts != 1 {
		t.Errorf("occ: got %+v", got)
	}
}

// The rollback sees the new row 1 and the old row 0. So the second transaction, which
// saw the old row 1, can no longer write row 0 in the past.
func TestARollbackProtectsTheRowsThatItMeantToWrite(t *testing.T) {
	got := cctest.Play(t, Name, "r1 w2 | r1 w0 | w1 | r1 w0 x", 0, 0, 0, 1, 1, 2, 2, 3, 3, 3, 1)
	if got[1].Aborts != 1 || got[3].Aborts != 0 {
		t.Errorf("got %+v, want only the second transaction to abort", got)
	}
}

func TestExtendingKeepsTheReadTimestampWhenTheDifferenceOverflows(t *testing.T) {
	for rts, wts := range map[uint64]uint64{5: 5, 6: 5, 5 + maxDelta: 5, 6 + maxDelta: 6 + 16384, 1 << 40: 1<<40 - 16383} {
		if got := times(5).extended(rts); got.rts() != rts || got.wts() != wts || got&locked != 0 {
			t.Errorf("extended to %d, it runs from %d to %d", rts, got.wts(), got.rts())
		}
	}
}

func TestARowThatIsOnlyReadSeldomMovesItsWriteTimestamp(t *testing.T) {
	var row times
	moves := 0
	for rts := range uint64(4 * (maxDelta + 1)) {
		next := row.extended(rts)
		if next.wts() != row.wts() {
			moves++
		}
		row = next
	}
	if moves != 6 {
		t.Errorf("it moved %d times, want once for each half field after the first two", moves)
	}
}
