package costs

import (
	"testing"

	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/topology"
)

func TestProbesArePinnedWhereMemoryCanBeRemote(t *testing.T) {
	for secondNode, want := range []policy.Pin{policy.PinOff, policy.PinCores} {
		all := []*probe{{}, {pin: policy.PinThreads}}
		keepLocal(all, topology.Topology{{ID: 0}, {ID: 1, Core: 1, Node: secondNode}})
		if all[0].pin != want || all[1].pin != policy.PinThreads {
			t.Errorf("on %d nodes the probes have the pins %v and %v", secondNode+1, all[0].pin, all[1].pin)
		}
	}
}
