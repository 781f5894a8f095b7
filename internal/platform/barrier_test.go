package platform

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/topology"
)

func TestABarrierWaitsForEveryWorkerAndGathersEachOnce(t *testing.T) {
	for _, spins := range []int{0, 20} {
		for _, workers := range []int{1, 2, 6, 70} {
			team, sums := newBarrier(workers, spins), make([]int, workers)
			for job := range 200 {
				team.run(func(id int) { sums[id] = job }, func(parent, child int) { sums[parent] += sums[child] })
				if sums[0] != job*workers {
					t.Fatalf("%d workers gathered %d in job %d", workers, sums[0], job)
				}
			}
			team.stop()
		}
	}
}

func TestTablesAreInterleavedOverTheNodesOfTheWorkers(t *testing.T) {
	var cpus topology.Topology // two sockets of two cores, with hyper-threads
	for id := range 8 {
		cpus = append(cpus, topology.CPU{ID: id, Core: id % 4, Socket: id % 4 / 2, Die: id % 4 / 2, Node: id % 4 / 2})
	}
	for _, c := range []struct {
		pin         policy.Pin
		workers     int
		cpus, nodes []int
	}{
		{policy.PinAuto, 2, []int{0, 1}, []int{0}}, {policy.PinCores, 3, []int{0, 1, 2}, []int{0, 1}}, {policy.PinThreads, 3, []int{0, 4, 1}, []int{0}},
		{policy.PinOff, 1, nil, []int{0, 1}}, {policy.PinAuto, 9, nil, []int{0, 1}},
	} {
		if p := planPlacement(cpus, 0, c.pin, c.workers, false); !slices.Equal(p.CPUs, c.cpus) || !slices.Equal(p.Nodes, c.nodes) {
			t.Errorf("%+v: got %+v", c, p)
		}
	}
}
