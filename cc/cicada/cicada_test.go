package cicada_test

import (
	"testing"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/cicada"
	_ "github.com/contend-db/contend/cc/occ"
	_ "github.com/contend-db/contend/cc/ssi"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, cicada.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, cicada.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, cicada.Name) }

func TestAReaderCommitsAfterALaterWriter(t *testing.T) {
	if got := cctest.Play(t, cicada.Name, "r0 r1 w2 | w0 w1", 0, 1, 1, 1); got[0].Aborts != 0 || got[0].Saw[1] != 0 || got[0].Place != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestBlindWritesOfOneRowDoNotConflict(t *testing.T) {
	for _, protocol := range []string{cicada.Name, "occ"} {
		if got := cctest.Play(t, protocol, "o0 | o0", 0, 1, 0, 1); got[0].Aborts+got[1].Aborts != 0 {
			t.Errorf("%s: got %+v", protocol, got)
		}
	}
}

func TestLongReadersCommitWhereOCCAbortsThem(t *testing.T) {
	rig.OnlySimulates(t)
	w := rig.Workload(t, "ycsb", "rows=100k", "row-bytes=8", "partitions=1", "theta=0.6", "long-share=0.01", "long-ops=500")
	for protocol, bounds := range map[string][2]float64{cicada.Name: {0, 0}, "ssi": {0, 0.5}, "occ": {3, 1e9}} {
		long := rig.Run(t, rig.Open(t, rig.Simulated(t, w, protocol, 8)), 3000).Procedures[1]
		rig.Near(t, "aborts for each long reader under "+protocol, float64(long.Aborts)/float64(long.Commits), bounds[0], bounds[1])
	}
}
