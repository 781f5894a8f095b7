package calvin

import (
	"hash/crc32"
	"testing"

	_ "github.com/contend-db/contend/bench/smallbank"
	_ "github.com/contend-db/contend/bench/tpcc"
	"github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/nowait"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, Name) }

// finalState sums up every row after a run.
func finalState(t *testing.T, w workload.Workload, protocol string, workers int, simulated bool, options ...string) (sum uint64) {
	t.Helper()
	watched := &rig.Variant{Workload: w, Inspect: func(data workload.Snapshot) {
		for table := range w.Schema().Tables {
			data.Each(table, func(id uint64, payload []byte) { sum += (2*id + 1) * uint64(crc32.ChecksumIEEE(payload)) })
		}
	}}
	config := rig.Config(t, watched, protocol, workers)
	if simulated {
		config = rig.Simulated(t, watched, protocol, workers)
	}
	config.Options = rig.Options(options...)
	rig.Run(t, rig.Open(t, config), 2000)
	return sum
}

func TestTheFinalStateIsThatOfTheBatchsOrder(t *testing.T) {
	workloads := []workload.Workload{rig.Workload(t, ycsb.Name, "rows=1000"), rig.Workload(t, "smallbank", "accounts=100")}
	if !testing.Short() {
		workloads = append(workloads, rig.Workload(t, "tpcc", "warehouses=1", "customers=30"))
	}
	for i, w := range workloads {
		want := finalState(t, w, nowait.Name, 1, false)
		for _, workers := range []int{1, 2, 8} {
			if finalState(t, w, Name, workers, false) != want || finalState(t, w, Name, workers, true) != want {
				t.Errorf("workload %d ends differently on %d workers", i, workers)
			}
		}
		for _, managers := range []string{"1", "3", "100"} {
			if finalState(t, w, Name, 8, true, "calvin.managers="+managers) != want {
				t.Errorf("workload %d ends differently with %s lock managers", i, managers)
			}
		}
		if finalState(t, w, nowait.Name, 8, true) == want {
			t.Errorf("workload %d ends the same in any order, which proves nothing", i)
		}
	}
}
