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
