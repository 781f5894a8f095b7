package waitsfor_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/waitsfor"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, waitsfor.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, waitsfor.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, waitsfor.Name) }

func TestALongWaitTimesOut(t *testing.T) {
	rig.OnlySimulates(t)
	// There is one row, so there is no cycle. Its holder keeps it for 3 ms.
	w := rig.Workload(t, "ycsb", "rows=1", "ops=1", "partitions=1", "write-share=1")
	timesOut := func(options ...string) bool {
		config := rig.Simulated(t, w, waitsfor.Name, 2)
		config.Options, config.Policy.OpDelay = rig.Options(options...), 3*time.Millisecond
		return rig.Run(t, rig.Open(t, config), 10).Aborts > 0
	}
	if !timesOut() || timesOut("waitsfor.timeout=0") || timesOut("waitsfor.timeout=10k") {
		t.Error("want aborts with the default of 1 ms, and none with no timeout or with 10 ms")
	}
}

func aborts(outcomes []cctest.Outcome) (n int) {
	for _, o := range outcomes {
		n += o.Aborts
	}
	return n
}

func TestAnUpgradeWaitsForTheOtherReader(t *testing.T) {
	if got := cctest.Play(t, waitsfor.Name, "r0 w0 | r0", 0, 1, 0, 1); aborts(got) != 0 || !got[0].Waited {
		t.Errorf("got %+v, want a wait and no abort", got)
	}
}

func TestAnUpgradeGoesAheadOfAQueuedWriter(t *testing.T) {
	if got := cctest.Play(t, waitsfor.Name, "r0 w0 | w0", 0, 1, 0); aborts(got) != 0 || !got[1].Waited || got[1].Saw[0] != 101 {
		t.Errorf("got %+v, want the writer to wait and see the upgrade's value", got)
	}
}

func TestInATieTheRequestThatClosesACycleAborts(t *testing.T) {
	for script, moves := range map[string][]int{
		"r0 w0 | r0 w0":         {0, 1, 1, 0},
		"w0 w1 | w1 w0":         {0, 1, 1, 0},
		"w0 w1 | w1 w2 | w2 w0": {0, 1, 2, 1, 2, 0},
	} {
		if got := cctest.Play(t, waitsfor.Name, script, moves...); got[0].Aborts == 0 || aborts(got[1:]) != 0 {
			t.Errorf("%s: got %+v, want only the first to abort", script, got)
		}
	}
}

// Locks that are taken in key order form no cycle. But a waiter keeps its edge to a
// worker that has left the queue, and whose next transaction may wait for it.
func TestAnEdgeToAFinishedAttemptClosesNoCycle(t *testing.T) {
	rig.OnlySimulates(t)
	hot := rig.Workload(t, "ycsb", "rows=8", "ops=4", "partitions=1", "theta=0")
	inOrder := &rig.Variant{Workload: hot, Generator: func(position int64, rng *rand.Rand, req *workload.Request) {
		hot.Generate(position, rng, req)
		slices.Sort(req.Accesses)
	}}
	for _, cores := range []int{8, 64} { // readers are counted in groups on the second
		if stats := rig.Run(t, rig.Open(t, rig.Simulated(t, inOrder, waitsfor.Name, cores)), 1000); stats.Aborts != 0 {
			t.Errorf("%d aborts on %d cores, with no deadlock", stats.Aborts, cores)
		}
	}
}

func TestTheTransactionWithTheFewestLocksAborts(t *testing.T) {
	if got := cctest.Play(t, waitsfor.Name, "w0 w2 w1 | w1 w0", 0, 0, 1, 1, 0); got[0].Aborts != 0 || got[1].Aborts != 1 {
		t.Errorf("got %+v, want the second to abort though the first closes the cycle", got)
	}
}

// The search passes over the waiters ahead of a writer, but not those ahead of a reader or an upgrade.
func TestACycleIsFoundThroughAQueue(t *testing.T) {
	for script, moves := range map[string][]int{
		"w0 w1 | w0 | w1 w0":    {0, 1, 2, 2, 0},
		"r0 w1 | w0 | w1 r0":    {0, 1, 2, 2, 0},
		"r0 w0 | w0 | r0 r1 w0": {0, 2, 1, 0, 2, 2},
	} {
		if got := cctest.Play(t, waitsfor.Name, script, moves...); aborts(got) == 0 {
			t.Errorf("%s: got %+v, want a victim", script, got)
		}
	}
}
