package all_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	_ "github.com/contend-db/contend/bench/smallbank"
	_ "github.com/contend-db/contend/bench/tpcc"
	_ "github.com/contend-db/contend/bench/trace"
	_ "github.com/contend-db/contend/bench/ycsb"
	_ "github.com/contend-db/contend/cc/all"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/seeded"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/table"
)

// isolating lists the protocols that claim any isolation.
func isolating() []core.Definition {
	return slices.DeleteFunc(core.Protocols(), func(d core.Definition) bool { return d.Unsafe })
}

// workloads are small and hot. a to f have the mixes of YCSB's core workloads.
func workloads(t *testing.T) map[string]workload.Workload {
	write := func(name, text string) string {
		path := filepath.Join(t.TempDir(), name)
		rig.Must(t, os.WriteFile(path, []byte(text), 0o666))
		return path
	}
	trace := []byte("txn,op,key\n")
	for i := range 6000 {
		trace = fmt.Appendf(trace, "%d,%c,k%d\n", i/4, "rwr"[i%3], i*i%23)
	}
	all := map[string]workload.Workload{
		"ycsb":      rig.Workload(t, "ycsb", "rows=2000", "cross-share=0.1", "drift=700"),
		"shaped":    rig.Workload(t, "ycsb", "rows=2000", "ops=6", "read-only-share=0.2", "long-share=0.01", "long-ops=100", "blind-share=0.3", "hot-at=2"),
		"tpcc":      rig.Workload(t, "tpcc", "warehouses=1", "customers=30"),
		"tpcc-full": rig.Workload(t, "tpcc", "warehouses=2", "customers=30", "mix=full"),
		"smallbank": rig.Workload(t, "smallbank", "accounts=1000", "hot-accounts=10"),
		"trace":     rig.Workload(t, "trace", "trace="+write("trace.csv", string(trace))),
	}
	for name, mix := range map[string]string{
		"a": "readproportion=0.5\nupdateproportion=0.5", "b": "updateproportion=0.05", "c": "updateproportion=0",
		"d": "updateproportion=0\ninsertproportion=0.05\nrequestdistribution=latest",
		"e": "readproportion=0\nupdateproportion=0\nscanproportion=0.95\ninsertproportion=0.05\nmaxscanlength=20",
		"f": "readproportion=0.5\nupdateproportion=0\nreadmodifywriteproportion=0.5",
	} {
		file := write(name, "recordcount=200\nfieldlength=8\nrequestdistribution=zipfian\n"+mix)
		all["ycsb-"+name] = rig.Workload(t, "ycsb", "ycsb-file="+file, "ops=4")
	}
	return all
}

func TestEveryCombinationHasItsIsolationOnRealThreads(t *testing.T) {
	for name, w := range workloads(t) {
		if testing.Short() && name != "ycsb-e" {
			continue // under the race detector, only the one that scans and inserts
		}
		loaded := &rig.LoadedOnce{Workload: w}
		for i, d := range isolating() {
			t.Run(name+"/"+d.Name, func(t *testing.T) {
				t.Parallel()
				for j, workers := range []int{1, 2, 64} {
					if len(w.Schema().Tables) > 3 && j != 1+i%2 {
						continue // TPC-C takes long to load
					}
					if testing.Short() && workers != 2 {
						continue
					}
					const txns = 1500
					config := rig.StreamConfig(t, rig.Stream(t, loaded, txns), d.Name, workers)
					config.Index = index.Kinds()[(i+j)%3]
					verify(t, config, txns)
				}
			})
		}
	}
}

// Real threads overlap only as far as the machine has cores. Some faults need many
// transactions in flight on one hot row, and a rare one among them, such as a rollback.
func TestEveryCombinationHasItsIsolationOnVirtualCores(t *testing.T) {
	rig.OnlySimulates(t)
	for name, w := range workloads(t) {
		bySeed := [3]rig.LoadedOnce{{Workload: w}, {Workload: w}, {Workload: w}}
		for i, d := range isolating() {
			t.Run(name+"/"+d.Name, func(t *testing.T) {
				t.Parallel()
				txns := int64(1000)
				if name == "tpcc" {
					txns = 5000 // one in 200 rolls back
				}
				seeds := seeded.Count(2, 3)
				if len(w.Schema().Tables) > 3 {
					seeds = seeded.Count(1, 3) // TPC-C takes long to load, and the kit runs it too
				}
				for seed := range seeds {
					config := rig.StreamConfig(t, rig.SeededStream(t, &bySeed[seed], seed+1, txns), d.Name, 16)
					config.Scheduler = sim.NewCores(rig.Model())
					config.Stream.Prioritize(0.1)
					config.Index = index.Kinds()[(i+int(seed))%3]
					verify(t, config, txns)
				}
			})
		}
	}
}

func verify(t *testing.T, config engine.Config, txns int64) {
	config.Record = true
	e := rig.Open(t, config)
	defer e.Close()
	rig.Run(t, e, txns)
	rig.Verify(t, e)
}

// dataAfter runs transactions in batches, and returns the present rows.
func dataAfter(t *testing.T, config engine.Config, txns int64) (rows map[core.Key]string, stale int64) {
	e := rig.Open(t, config)
	defer e.Close()
	stats, rows := rig.Run(t, e, txns), map[core.Key]string{}
	e.Rows(func(key core.Key, image []byte) {
		if table.Present(image) {
			rows[key] = string(image)
		}
	})
	return rows, stats.Stale
}

// This is a second opinion on the checker's. One worker with no protocol runs the stream in order.
func TestAProtocolThatClaimsTheBatchsOrderEndsAsOneWorkerDoes(t *testing.T) {
	rig.OnlySimulates(t)
	const txns = 700
	all := workloads(t)
	delete(all, "tpcc") // the full mix has its transactions too
	for name, w := range all {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			stream := rig.Stream(t, &rig.LoadedOnce{Workload: w}, txns)
			inOrder, _ := dataAfter(t, rig.StreamConfig(t, stream, "none", 1), txns)
			for _, d := range slices.DeleteFunc(core.Protocols(), func(d core.Definition) bool { return !d.InOrder }) {
				config := rig.StreamConfig(t, stream, d.Name, 8)
				config.Scheduler = sim.NewCores(rig.Model())
				if got, stale := dataAfter(t, config, txns); !maps.Equal(got, inOrder) || stale > 0 {
					t.Errorf("%s has %d stale declarations; ends with the same data: %t", d.Name, stale, maps.Equal(got, inOrder))
				}
			}
		})
	}
}
