package hstore

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/contend-db/contend/bench/smallbank"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/core/workload"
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

func TestAPartitionGoesToItsWaitersInTurn(t *testing.T) {
	got := cctest.Play(t, Name, "w0 r3 | w0 | w0 | w0", 0, 3, 1, 2, 0, 0, 2, 1, 3)
	if got[3].Place != 1 || got[1].Place != 2 || got[2].Place != 3 {
		t.Errorf("got %+v, want the waiters to finish in the order in which they asked", got)
	}
}

func TestItScalesOnlyWithPartitions(t *testing.T) {
	speedUp := func(settings ...string) float64 {
		w := rig.Workload(t, smallbank.Name, append(settings, "accounts=10k", "hot-share=0")...)
		elapsed := func(cores int) float64 {
			return rig.Run(t, rig.Open(t, rig.Simulated(t, w, Name, cores)), 2000).Elapsed.Seconds()
		}
		return elapsed(1) / elapsed(8)
	}
	rig.Near(t, "the speed-up on 8 cores with one partition", speedUp("partitions=1"), 0, 1.5)
	rig.Near(t, "the speed-up with the default partitions", speedUp(), 2.5, 8)
}

func TestKnownPartitionsNeedNoReconnaissance(t *testing.T) {
	file := filepath.Join(t.TempDir(), "scans")
	rig.Must(t, os.WriteFile(file, []byte("recordcount=500\nreadproportion=0\nscanproportion=0.9\ninsertproportion=0.05\nmaxscanlength=20"), 0o666))
	for _, w := range []workload.Workload{
		rig.Workload(t, "ycsb", "ycsb-file="+file),
		rig.Workload(t, "tpcc", "mix=full", "warehouses=2", "customers=30"),
	} {
		config := rig.Simulated(t, w, Name, 4)
		config.Record = true
		e := rig.Open(t, config)
		if stats := rig.Run(t, e, 1000); stats.Recons != 0 || stats.Aborts != 0 {
			t.Errorf("%d reconnaissances and %d aborts", stats.Recons, stats.Aborts)
		}
		rig.Verify(t, e)
	}
}

func TestAWrongListOfPartitionsCostsOnlyTime(t *testing.T) {
	w := &rig.Variant{Workload: rig.Workload(t, "tpcc", "mix=full", "warehouses=2", "customers=30"), EditSchema: func(s *workload.Schema) {
		for i := range s.Procedures {
			s.Procedures[i].Partitions = func(_ *workload.Request, out []int) []int { return append(out, 0, 7, -1) }
		}
	}}
	config := rig.Simulated(t, w, Name, 4)
	config.Record = true
	e := rig.Open(t, config)
	if stats := rig.Run(t, e, 1000); stats.Stale == 0 {
		t.Error("no attempt was stopped at the edge of its partitions")
	}
	rig.Verify(t, e)
}
