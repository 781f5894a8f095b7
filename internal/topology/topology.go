// Package topology finds how a machine's CPUs are arranged, and pins threads to them.
//
// A CPU here is what the system schedules a thread on: one hyper-thread of a core. Cores
// that share their last-level cache form a die, and dies sit in sockets. Moving a cache
// line costs more at each of those steps outward, so where the workers run can change a
// result several times over.
package topology

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// A CPU is one hyper-thread. Socket, Die and Core are numbers that are equal for the CPUs
// that share one, and differ otherwise over the whole machine.
type CPU struct {
	ID                int
	Socket, Die, Core int
	// Node is its NUMA node.
	Node int
	// NoMemory says that its node has no memory, or none that the process may use.
	NoMemory bool
}

// A Topology lists CPUs by ascending ID.
type Topology []CPU

// This returns the CPUs that the process may use. It is empty on any system but Linux.
var This = sync.OnceValue(func() Topology {
	t := Read(os.DirFS("/sys/devices/system"), allowedCPUs())
	t.markMemory(os.DirFS("/proc"))
	return t
})

// Read describes the allowed CPUs, from Linux's /sys/devices/system. What the files do
// not tell is taken to be one socket of single-threaded cores.
func Read(system fs.FS, allowed []int) (t Topology) {
	nodes := map[int]int{}
	for _, node := range readList(system, "node/online") {
		for _, id := range readList(system, fmt.Sprintf("node/node%d/cpulist", node)) {
			nodes[id] = node
		}
	}
	for _, id := range allowed {
		// A group of CPUs goes by the lowest ID in it.
		group := func(file string, fallback int) int {
			if ids := readList(system, path.Join("cpu/cpu"+strconv.Itoa(id), file)); len(ids) > 0 {
				return ids[0]
			}
			return fallback
		}
		cpu := CPU{ID: id, Node: nodes[id]}
		cpu.Socket = group("topology/core_siblings_list", 0)
		cpu.Core = group("topology/thread_siblings_list", id)
		// AMD's chiplets show only as separate third-level caches.
		cpu.Die = group("cache/index3/shared_cpu_list", cpu.Socket)
		t = append(t, cpu)
	}
	return t
}

// markMemory sets NoMemory, from Linux's /proc. If that does not tell, every node has memory.
func (t Topology) markMemory(proc fs.FS) {
	status, _ := fs.ReadFile(proc, "self/status")
	_, rest, _ := strings.Cut(string(status), "\nMems_allowed_list:")
	list, _, _ := strings.Cut(rest, "\n")
	allowed := parseList(list)
	for i := range t {
		t[i].NoMemory = allowed != nil && !slices.Contains(allowed, t[i].Node)
	}
}

// readList reads a list such as "0-3,8". A file that is missing or damaged is empty.
func readList(system fs.FS, file string) []int {
	text, _ := fs.ReadFile(system, file)
	return parseList(string(text))
}

func parseList(text string) (ids []int) {
	for item := range strings.SplitSeq(strings.TrimSpace(text), ",") {
		from, to, _ := strings.Cut(item, "-")
		first, errFirst := strconv.Atoi(from)
		last, errLast := strconv.Atoi(cmp.Or(to, from))
		if errFirst != nil || errLast != nil {
			return nil
		}
		for id := first; id <= last; id++ {
			ids = append(ids, id)
		}
	}
	return ids
}

// A Shape counts the parts of a topology.
type Shape struct{ Sockets, Dies, Cores, Nodes int }

// Shape counts the sockets, dies, cores and nodes that have any of the CPUs.
func (t Topology) Shape() Shape {
	return Shape{
		Sockets: len(t.distinct(func(c CPU) int { return c.Socket })),
		Dies:    len(t.distinct(func(c CPU) int { return c.Die })),
		Cores:   len(t.distinct(func(c CPU) int { return c.Core })),
		Nodes:   len(t.Nodes()),
	}
}

// Nodes lists the NUMA nodes that have any of the CPUs.
func (t Topology) Nodes() []int { return t.distinct(func(c CPU) int { return c.Node }) }

// MemoryNodes lists those of Nodes whose memory the process may use.
func (t Topology) MemoryNodes() []int {
	return slices.DeleteFunc(slices.Clone(t), func(c CPU) bool { return c.NoMemory }).Nodes()
}

func (t Topology) distinct(part func(CPU) int) (values []int) {
	for _, cpu := range t {
		values = append(values, part(cpu))
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// ThreadsFirst orders the CPUs so that all hyper-threads of a core come before the next
// core. Cores go die by die, and socket by socket.
func (t Topology) ThreadsFirst() Topology {
	return slices.SortedFunc(slices.Values(t), func(a, b CPU) int {
		return cmp.Or(a.Socket-b.Socket, a.Die-b.Die, a.Core-b.Core, a.ID-b.ID)
	})
}

// Spread is CoresFirst, except that dies take turns. That is roughly how a system spreads
// threads that are not pinned.
func (t Topology) Spread() Topology {
	ordered := t.CoresFirst()
	// A CPU's rank is its turn within its die, and then that die's turn within its socket.
	rank, cpusOfDie, dieTurn, diesOfSocket := map[int][2]int{}, map[int]int{}, map[int]int{}, map[int]int{}
	for _, cpu := range ordered {
		if cpusOfDie[cpu.Die] == 0 {
			dieTurn[cpu.Die] = diesOfSocket[cpu.Socket]
			diesOfSocket[cpu.Socket]++
		}
		rank[cpu.ID] = [2]int{cpusOfDie[cpu.Die], dieTurn[cpu.Die]}
		cpusOfDie[cpu.Die]++
	}
	slices.SortStableFunc(ordered, func(a, b CPU) int { return cmp.Or(rank[a.ID][0]-rank[b.ID][0], rank[a.ID][1]-rank[b.ID][1]) })
	return ordered
}

// CoresFirst is ThreadsFirst, except that every core's second hyper-thread comes after the
// first hyper-threads of all cores.
func (t Topology) CoresFirst() Topology {
	ordered := t.ThreadsFirst()
	rank, taken := map[int]int{}, map[int]int{} // by CPU, and by core
	for _, cpu := range ordered {
		rank[cpu.ID] = taken[cpu.Core]
		taken[cpu.Core]++
	}
	slices.SortStableFunc(ordered, func(a, b CPU) int { return rank[a.ID] - rank[b.ID] })
	return ordered
}

// A Distance is how far apart two CPUs are.
type Distance int

// The distances, from the nearest.
const (
	SameCore Distance = iota
	SameDie
	OtherDie
	OtherSocket
)

// Between returns the distance between two CPUs.
func Between(a, b CPU) Distance {
	switch {
	case a.Socket != b.Socket:
		return OtherSocket
	case a.Die != b.Die:
		return OtherDie
	case a.Core != b.Core:
		return SameDie
	}
	return SameCore
}
