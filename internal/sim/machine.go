package sim

import (
	"cmp"

	"github.com/contend-db/contend/internal/topology"
)

// CPUs is the number of the machine's hyper-threads, or zero if it has as many as a run needs.
func (m *Machine) CPUs() int {
	return max(m.Sockets, 1) * max(m.DiesPerSocket, 1) * m.CoresPerDie * max(m.ThreadsPerCore, 1)
}

// topology lists the machine's CPUs, with enough sockets for the workers.
func (m *Machine) topology(workers int) (cpus topology.Topology) {
	threads, dies, cores := max(m.ThreadsPerCore, 1), max(m.DiesPerSocket, 1), cmp.Or(m.CoresPerDie, workers)
	perSocket := threads * dies * cores
	sockets := max(m.Sockets, (workers+perSocket-1)/perSocket)
	for id := range sockets * perSocket {
		cpus = append(cpus, topology.CPU{ID: id, Core: id / threads, Die: id / threads / cores, Socket: id / perSocket, Node: id / perSocket})
	}
	return cpus
}

// transfer is the time to move a line so far.
func (m *Model) transfer(d topology.Distance) float64 {
	switch d {
	case topology.SameCore:
		return cmp.Or(m.SameCoreTransfer, m.Transfer)
	case topology.OtherDie:
		return cmp.Or(m.OtherDieTransfer, m.Transfer)
	case topology.OtherSocket:
		return cmp.Or(m.OtherSocketTransfer, m.OtherDieTransfer, m.Transfer)
	}
	return m.Transfer
}

// A seat is where a worker is.
type seat struct {
	topology.CPU
	// within has the workers that are no further than a distance from it, itself included.
	within [topology.OtherSocket]workerSet
	// peers counts the other workers at each distance.
	peers [topology.OtherSocket + 1]int
	// coreShare and dieShare are the parts of all workers that are on its core, and on its die.
	coreShare, dieShare float64
}

// seats has each worker's.
type seats []seat

func newSeats(cpus topology.Topology, sets *workerSets) seats {
	s := make(seats, len(cpus))
	for id, cpu := range cpus {
		s[id].CPU = cpu
	}
	for id := range s {
		for other := range s {
			d := s.between(id, other)
			if other != id {
				s[id].peers[d]++
			}
			for ; d < topology.OtherSocket; d++ {
				s[id].within[d] = sets.with(s[id].within[d], other)
			}
		}
		onCore := float64(1 + s[id].peers[topology.SameCore])
		s[id].coreShare, s[id].dieShare = onCore/float64(len(s)), (onCore+float64(s[id].peers[topology.SameDie]))/float64(len(s))
	}
	return s
}

func (s seats) between(a, b int) topology.Distance { return topology.Between(s[a].CPU, s[b].CPU) }

// nearest returns the distance from a seat to the nearest of some workers.
func (m *memory) nearest(s *seat, workers workerSet) (d topology.Distance) {
	for d < topology.OtherSocket && !m.sets.meet(workers, s.within[d]) {
		d++
	}
	return d
}

// farthest returns the distance from a seat to the farthest of some workers.
func (m *memory) farthest(s *seat, workers workerSet) (d topology.Distance) {
	for d < topology.OtherSocket && !m.sets.inside(workers, s.within[d]) {
		d++
	}
	return d
}
