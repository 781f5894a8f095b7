package platform

import (
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/topology"
)

func TestUnderASharedQuotaWorkersArePinnedOnlyOnRequest(t *testing.T) {
	cpus := topology.Topology{{ID: 0}, {ID: 1, Core: 1}, {ID: 2, Core: 2}, {ID: 3, Core: 3}}
	if p := planPlacement(cpus, 2.5, policy.PinAuto, 2, false); p.CPUs != nil || !strings.Contains(p.NotPinned, "quota of 2.5 CPUs") {
		t.Errorf("auto gives %+v", p)
	}
	if p := planPlacement(cpus, 2.5, policy.PinCores, 2, false); !slices.Equal(p.CPUs, []int{0, 1}) || p.NotPinned != "" {
		t.Errorf("cores gives %+v", p)
	}
}

func TestTablesGoOnlyToNodesWithMemory(t *testing.T) {
	cpus := topology.Topology{{ID: 0, NoMemory: true}, {ID: 1, Core: 1, Node: 1}}
	if p := planPlacement(cpus, 0, policy.PinCores, 2, false); !slices.Equal(p.Nodes, []int{1}) || p.NotInterleaved != "" {
		t.Errorf("workers on both nodes give %+v", p)
	}
	if p := planPlacement(cpus, 0, policy.PinCores, 1, false); p.Nodes != nil || !strings.Contains(p.NotInterleaved, "no memory") {
		t.Errorf("a worker on the node with no memory gives %+v", p)
	}
}
