package tictoc

import (
	"testing"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/occ"
	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/rig"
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

// The first must commit at time 1, and has read row 0 as of time 0. The third replaces that at
// time 2, since it has read what the second wrote at time 1.
func TestTheHistorySavesAReaderOfTheLastVersion(t *testing.T) {
	for option, want := range map[string]int{"tictoc.history=on": 0, "tictoc.history=off": 1} {
		subject, err := kit.NewSubject(Name, []string{option})
		rig.Must(t, err)
		got, err := subject.Play("r0 w1 | w2 | w2 w0", []int{0, 1, 1, 2, 2, 2})
		rig.Must(t, err)
		if got[0].Aborts != want {
			t.Errorf("%s: got %+v, want %d aborts of the first", option, got, want)
		}
	}
}

// An attempt that is doomed over its last row would otherwise lock and release all the others.
func TestADoomedRetryLocksNothing(t *testing.T) {
	steps := func(moves ...int) int { return cctest.Play(t, Name, "w0 k1 w1 w2 w3 | w3", moves...)[0].HeaderSteps }
	const twoLoadsAndALookForEachRow = 3 * 4
	if got := steps(0, 0, 0, 0, 0, 1, 1) - steps(1, 1); got != twoLoadsAndALookForEachRow {
		t.Errorf("the doomed attempt took %d steps, want %d", got, twoLoadsAndALookForEachRow)
	}
}

func TestBlindWritesOfOneRowDoNotConflict(t *testing.T) {
	if got := cctest.Play(t, Name, "o0 | o0", 0, 1, 0, 1); got[0].Aborts+got[1].Aborts != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestBlindWritersNeverAbortIfTheyRetry(t *testing.T) {
	rig.OnlySimulates(t)
	w := rig.Workload(t, "ycsb", "rows=20", "partitions=1", "ops=4", "write-share=1", "blind-share=1")
	for locking, wantAborts := range map[string]bool{"retry": false, "no-wait": true} {
		config := rig.Simulated(t, w, Name, 8)
		config.Options = rig.Options("tictoc.locking=" + locking)
		if aborts := rig.Run(t, rig.Open(t, config), 500).Aborts; aborts > 0 != wantAborts {
			t.Errorf("%s: %d aborts", locking, aborts)
		}
	}
}
