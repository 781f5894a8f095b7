package hstore

import (
	"testing"

	"github.com/contend-db/contend/bench/smallbank"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, Name) }

// Rows 0 and 3 are in one partition, and row 1 in another.
func TestAPartitionIsTheOnlyLock(t *testing.T) {
	got := cctest.Play(t, Name, "r0 w3 | r3 | w1", 0, 1, 2, 2)
	if got[0].HeaderSteps+got[1].HeaderSteps+got[2].HeaderSteps != 0 || !got[1].Waited || got[2].Waited || got[2].Place != 0 {
		t.Errorf("got %+v, want no step on a row, and a wait only within the partition", got)
	}
}

func TestAWorkloadWithNoPartitionsRunsAsOne(t *testing.T) {
	elapsed := func(cores int) float64 {
		return rig.Run(t, rig.Open(t, rig.Simulated(t, rig.Workload(t, smallbank.Name, "accounts=10k", "hot-share=0"), Name, cores)), 2000).Elapsed.Seconds()
	}
	rig.Near(t, "the speed-up on 8 cores", elapsed(1)/elapsed(8), 0, 3) // only the prefetching is side by side
}
