package strife

import (
	"math/rand/v2"
	"testing"

	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/rig"
)

// The stream has no contention, then a single hot cluster, then none again.
func TestAdaptsWithinTenBatches(t *testing.T) {
	rig.OnlySimulates(t)
	const batch, spell = 1000, 30
	calm, hot := rig.Workload(t, "ycsb", "rows=500k", "row-bytes=8", "theta=0"), rig.Workload(t, "ycsb", "rows=100", "partitions=1", "theta=1.5")
	w := &rig.Variant{Workload: calm, Generator: func(position int64, rng *rand.Rand, req *workload.Request) {
		[]workload.Workload{calm, hot}[position/batch/spell%2].Generate(position, rng, req)
	}}
	config := rig.Simulated(t, w, AdaptiveName, 4)
	config.Stream, config.Batch = rig.Stream(t, w, 3*spell*batch), batch
	e := rig.Open(t, config)
	for i, wantSerial := range []bool{false, true, false} {
		rig.Run(t, e, 10*batch)
		ways := rig.Run(t, e, (spell-10)*batch).Plan.Fallbacks
		if serial := ways[singleSerial]; wantSerial && serial < spell-13 || !wantSerial && serial > 0 { // a few go to trials
			t.Errorf("from its tenth batch on, spell %d ran as %v", i, ways)
		}
	}
}

// With one warehouse, every Payment writes the row that every New-Order reads.
func TestSplitsAClusterThatOneKeyHoldsTogether(t *testing.T) {
	rig.OnlySimulates(t)
	const batch = 500
	w := rig.Workload(t, "tpcc", "warehouses=1", "customers=30")
	config := rig.Simulated(t, w, AdaptiveName, 4)
	config.Batch = batch
	e := rig.Open(t, config)
	rig.Run(t, e, 10*batch)
	plan := rig.Run(t, e, 20*batch).Plan
	if plan.Fallbacks[splitByWriters] < 17 { // a few go to trials
		t.Errorf("the batches ran as %v", plan.Fallbacks)
	}
	rig.Near(t, "the residual share, which is the New-Orders", float64(plan.Residual)/(20*batch), 0.45, 0.6)
}

func TestTrialsOfSlowerWaysCostLittle(t *testing.T) {
	costs := [ways]float64{routed: 100, clustered: 130, unplanned: 200, split: 150, alone: 1000}
	var s selector
	var total float64
	var taken [ways]int
	for range 10_000 {
		w := s.choose(shape{0.5, 0.9}, 2)
		s.learn(costs[w])
		total, taken[w] = total+costs[w], taken[w]+1
	}
	if rig.Near(t, "the mean cost", total/10_000, 100, 102); taken[alone] < 3 {
		t.Errorf("the ways were taken %v times; even the slowest must be tried again", taken)
	}
}
