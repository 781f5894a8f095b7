package costs

import (
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/topology"
)

// pairs picks the first two CPUs at each distance that the machine has.
func pairs(cpus topology.Topology) map[topology.Distance][2]int {
	found := map[topology.Distance][2]int{}
	for i, a := range cpus {
		for _, b := range cpus[i+1:] {
			if _, has := found[topology.Between(a, b)]; !has {
				found[topology.Between(a, b)] = [2]int{a.ID, b.ID}
			}
		}
	}
	return found
}

// socketCores picks one CPU on each core of the socket that has the most cores.
func socketCores(cpus topology.Topology) (most []int) {
	bySocket, taken := map[int][]int{}, map[int]bool{}
	for _, cpu := range cpus {
		if taken[cpu.Core] {
			continue
		}
		taken[cpu.Core] = true
		bySocket[cpu.Socket] = append(bySocket[cpu.Socket], cpu.ID)
		if len(bySocket[cpu.Socket]) > len(most) {
			most = bySocket[cpu.Socket]
		}
	}
	return most
}

// describe counts a machine's parts, and reads its caches' sizes from Linux's
// /sys/devices/system. A model's parts are all alike, so uneven counts are rounded up.
func describe(cpus topology.Topology, system fs.FS) sim.Machine {
	shape := cpus.Shape()
	each := func(parts, wholes int) int { return (parts + wholes - 1) / wholes }
	m := sim.Machine{
		Sockets: shape.Sockets, DiesPerSocket: each(shape.Dies, shape.Sockets),
		CoresPerDie: each(shape.Cores, shape.Dies), ThreadsPerCore: each(len(cpus), shape.Cores),
	}
	caches, _ := fs.Glob(system, fmt.Sprintf("cpu/cpu%d/cache/index*", cpus[0].ID)) // the pattern is sound
	for _, cache := range caches {
		read := func(name string) string {
			text, _ := fs.ReadFile(system, cache+"/"+name) // a size that is not told stays zero
			return strings.TrimSpace(string(text))
		}
		kibibytes, _ := strconv.Atoi(strings.TrimSuffix(read("size"), "K"))
		switch read("level") {
		case "2":
			m.CoreCacheBytes = float64(kibibytes << 10)
		case "3":
			m.DieCacheBytes = float64(kibibytes << 10)
		}
	}
	return m
}
