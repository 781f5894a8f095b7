package platform

import (
	"fmt"

	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/topology"
)

// Placement is where a real run's workers and tables were.
type Placement struct {
	// CPUs has each worker's. It is empty unless all workers were pinned.
	CPUs []int
	// Nodes lists the NUMA nodes that the tables were interleaved over. It is empty if the
	// machine has only one.
	Nodes []int
	// NotPinned and NotInterleaved say why that could not be done.
	NotPinned, NotInterleaved string
}

// planPlacement picks CPUs for the workers, and the nodes of those CPUs for the tables. Any
// worker may touch any row, so interleaving gives all of them the same average distance to
// memory. Otherwise the tables would lie wherever the loading threads happened to run.
func planPlacement(cpus topology.Topology, sharedQuota float64, pin policy.Pin, workers int, oversubscribed bool) (p Placement) {
	used := cpus
	switch {
	case pin == policy.PinOff:
	case len(cpus) == 0:
		p.NotPinned = "the system does not describe its CPUs"
	case oversubscribed || workers > len(cpus):
		p.NotPinned = "there are more workers than cores"
	case pin == policy.PinAuto && sharedQuota > 0:
		p.NotPinned = fmt.Sprintf("the process has a quota of %.4g CPUs and no CPU set to match, so others may use the same CPUs; --pin cores pins regardless", sharedQuota)
	default:
		used = pin.Order(cpus)[:workers]
		for _, cpu := range used {
			p.CPUs = append(p.CPUs, cpu.ID)
		}
	}
	if cpus.Shape().Nodes > 1 {
		// The kernel would drop a node with no memory in silence, and the result would still name it.
		if p.Nodes = used.MemoryNodes(); p.Nodes == nil {
			p.NotInterleaved = "the workers' nodes have no memory that the process may use"
		}
	}
	return p
}
