package engine_test

import (
	"reflect"
	"testing"
	"time"

	_ "github.com/contend-db/contend/bench/smallbank"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/sim"
)

func TestLoadingOnDemandChangesNoResultAndNoRow(t *testing.T) {
	rig.OnlySimulates(t)
	for i, protocol := range []string{"nowait", "occ", "mvto", "strife"} {
		w := []workload.Workload{small(t, "rows=30k", "ops=4"), rig.Workload(t, "smallbank", "accounts=10k")}[i%2]
		var stats [2]*engine.Stats
		var data [2]map[uint64]string
		var loaded [2]int
		for j, onDemand := range []bool{false, true} {
			data[j] = map[uint64]string{}
			v := &rig.Variant{Workload: w, Inspect: func(s workload.Snapshot) {
				last := len(w.Schema().Tables) - 1
				s.Each(last, func(id uint64, payload []byte) { data[j][id] += string(payload) + string(s.Get(core.NewKey(last, id))) })
			}}
			config := rig.StreamConfig(t, rig.Stream(t, v, 1000), protocol, 8)
			config.Scheduler, config.LoadOnDemand, config.Index, config.Policy.NoPrefetch = sim.NewCores(rig.Model()), onDemand, index.Kinds()[i/2], i%3 == 1
			e := rig.Open(t, config)
			stats[j] = rig.Run(t, e, 1000)
			stats[j].Began, stats[j].Grown = time.Time{}, 0 // neither is a result
			e.Rows(func(core.Key, []byte) { loaded[j]++ })
		}
		if !reflect.DeepEqual(stats[0], stats[1]) || !reflect.DeepEqual(data[0], data[1]) || loaded[0] != 30_000 || loaded[1] > 4000 {
			t.Errorf("%s took %v with %d rows loaded, and %v with %d; or its data differs", protocol, stats[0].Elapsed, loaded[0], stats[1].Elapsed, loaded[1])
		}
	}
}
