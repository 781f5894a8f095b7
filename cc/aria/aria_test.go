package aria_test

import (
	"hash/crc32"
	"testing"

	_ "github.com/contend-db/contend/bench/tpcc"
	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/cc/aria"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, aria.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, aria.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, aria.Name) }

// finalData runs a workload, and returns a digest of its rows.
func finalData(t *testing.T, w workload.Workload, configure func(workload.Workload) engine.Config) (digest uint64, stats *engine.Stats) {
	const batch = 2000
	config := configure(&rig.Variant{Workload: w, Inspect: func(data workload.Snapshot) {
		for table := range w.Schema().Tables {
			data.Each(table, func(id uint64, payload []byte) {
				digest += uint64(crc32.ChecksumIEEE(payload)+1) * (2*id + 1)
			})
		}
	}})
	config.Batch = batch
	e := rig.Open(t, config)
	defer e.Close()
	stats = rig.Run(t, e, 2*batch)
	return digest, stats
}

func TestTheFinalDataIsTheSameOnAnyWorkers(t *testing.T) {
	workloads := []workload.Workload{rig.Workload(t, "ycsb", "rows=100k", "row-bytes=16", "ops=6", "theta=0.6")}
	if !testing.Short() {
		workloads = append(workloads, rig.Workload(t, "tpcc", "warehouses=2", "customers=30", "mix=full"))
	}
	for _, w := range workloads {
		want, alone := finalData(t, w, func(w workload.Workload) engine.Config { return rig.Config(t, w, aria.Name, 1) })
		if alone.Aborts == 0 || alone.Aborts >= alone.Commits+alone.Rollbacks+alone.Stale {
			t.Fatalf("%d aborts leave one of the two ways to commit untried", alone.Aborts)
		}
		for _, configure := range []func(workload.Workload) engine.Config{
			func(w workload.Workload) engine.Config { return rig.Config(t, w, aria.Name, 3) },
			func(w workload.Workload) engine.Config { return rig.Simulated(t, w, aria.Name, 32) },
		} {
			if got, stats := finalData(t, w, configure); got != want {
				t.Errorf("the digest is %x after %d aborts, and on one worker %x after %d", got, stats.Aborts, want, alone.Aborts)
			}
		}
	}
}

func TestReorderingCommitsMore(t *testing.T) {
	w := rig.Workload(t, "ycsb", "rows=20k", "row-bytes=8", "ops=4", "theta=0", "write-share=0.2")
	aborts := func(reorder string) float64 {
		config := rig.Config(t, w, aria.Name, 2)
		config.Options = rig.Options("aria.reorder=" + reorder)
		return float64(rig.Run(t, rig.Open(t, config), 4000).Aborts)
	}
	rig.Near(t, "the aborts with reordering against those without", aborts("on")/aborts("off"), 0.05, 0.5)
}

// Without reordering, any other reader of these few rows would abort behind the first writer.
func TestAReadOnlyTransactionNeverAborts(t *testing.T) {
	w := rig.Workload(t, "ycsb", "rows=40", "partitions=1", "ops=2", "write-share=1", "long-share=0.5", "long-ops=10")
	config := rig.Config(t, w, aria.Name, 2)
	config.Options = rig.Options("aria.reorder=off")
	procedures := rig.Run(t, rig.Open(t, config), 500).Procedures
	if writers, readers := procedures[0], procedures[1]; writers.Aborts == 0 || readers.Commits == 0 || readers.Aborts != 0 {
		t.Errorf("the writers aborted %d times, and %d readers %d times", writers.Aborts, readers.Commits, readers.Aborts)
	}
}
