package lock_test

import (
	"testing"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/cc/ordered"
	"github.com/contend-db/contend/cc/waitdie"
	"github.com/contend-db/contend/cc/waitsfor"
	"github.com/contend-db/contend/cc/woundwait"
	"github.com/contend-db/contend/internal/rig"
)

// The queue must not be what a many-core run measures. Under ordered it has no
// policy to ask and no request to withdraw, which makes that the yardstick.
func TestLongQueuesDoNotCollapse(t *testing.T) {
	if testing.Short() {
		t.Skip("virtual cores take turns, so the race detector has nothing to see")
	}
	w := rig.Workload(t, "ycsb", "rows=1M", "row-bytes=8", "partitions=4")
	virtualSeconds := func(protocol string) float64 {
		return rig.Run(t, rig.Open(t, rig.Simulated(t, w, protocol, 64)), 5000).Elapsed.Seconds()
	}
	yardstick := virtualSeconds(ordered.Name)
	for _, protocol := range []string{waitdie.Name, woundwait.Name, waitsfor.Name} {
		share := yardstick / virtualSeconds(protocol)
		if t.Log(protocol, share); share < 0.4 {
			t.Errorf("%s runs at %.2f of %s", protocol, share, ordered.Name)
		}
	}
}
