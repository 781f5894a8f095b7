package ssi_test

import (
	"testing"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/ssi"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, ssi.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, ssi.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, ssi.Name) }

func TestWriteSkewAbortsTheSecondCommitter(t *testing.T) {
	if got := cctest.Play(t, ssi.Name, "r0 w1 | r1 w0", 0, 1, 0, 1, 0, 1); got[0].Aborts != 0 || got[1].Aborts != 1 {
		t.Errorf("got %+v", got)
	}
}

// occ would abort the first transaction.
func TestOneAntiDependencyAbortsNobody(t *testing.T) {
	if got := cctest.Play(t, ssi.Name, "r0 w1 | w0", 0, 1, 1); got[0].Aborts != 0 || got[0].Saw[0] != 0 || got[0].Place != 1 {
		t.Errorf("got %+v", got)
	}
}

// The third has an anti-dependency on the fourth, and would be a pivot if the first had read the
// version of row 0 that it replaces. The first read the one before.
func TestAReaderOfAReplacedVersionMakesNoPivot(t *testing.T) {
	got := cctest.Play(t, ssi.Name, "r0 w2 | w0 | r1 w0 | w1", 0, 1, 1, 2, 2, 3, 3, 0, 0, 2)
	if got[0].Aborts != 0 || got[2].Aborts != 0 {
		t.Errorf("got %+v", got)
	}
}

// The first loses a write skew to the second. A mark of its read of row 2 would make a pivot of
// the third, which has an anti-dependency on the second.
func TestADoomedWriterLeavesNoMarks(t *testing.T) {
	got := cctest.Play(t, ssi.Name, "r2 r0 w1 | r1 w0 | r0 w2", 0, 0, 0, 1, 1, 2, 2, 1, 0, 2)
	if got[0].Aborts != 1 || got[2].Aborts != 0 {
		t.Errorf("got %+v", got)
	}
}

// Only a deadlock of committers ends in a conflict, and that takes a cycle of anti-dependencies.
func TestACommitterWaitsForAnotherThatReplacesItsRead(t *testing.T) {
	rig.OnlySimulates(t)
	w := rig.Workload(t, "ycsb", "rows=200", "partitions=1", "theta=0", "ops=8", "write-share=0.2")
	stats := rig.Run(t, rig.Open(t, rig.Simulated(t, w, ssi.Name, 16)), 2000)
	rig.Near(t, "conflicts for each commit", float64(stats.Causes["conflict"])/2000, 0.0005, 0.02)
}
