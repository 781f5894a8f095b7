package sim

import (
	"cmp"
	"math/bits"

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
}

// seats has each worker's.
type seats []seat

func newSeats(cpus topology.Topology) seats {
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
				s[id].within[d].add(other)
			}
		}
	}
	return s
}

func (s seats) between(a, b int) topology.Distance { return topology.Between(s[a].CPU, s[b].CPU) }

// nearest returns the distance to the nearest of some workers.
func (s *seat) nearest(workers *workerSet) (d topology.Distance) {
	for d < topology.OtherSocket && !workers.meets(&s.within[d]) {
		d++
	}
	return d
}

// farthest returns the distance to the farthest of some workers.
func (s *seat) farthest(workers *workerSet) (d topology.Distance) {
	for d < topology.OtherSocket && !workers.inside(&s.within[d]) {
		d++
	}
	return d
}

// A workerSet has a bit for each worker. The first 64 need no memory of their own.
type workerSet struct {
	low  uint64
	high *[]uint64
}

func (s *workerSet) highWords() []uint64 {
	if s.high == nil {
		return nil
	}
	return *s.high
}

func (s *workerSet) highWord(i int) uint64 {
	if words := s.highWords(); i < len(words) {
		return words[i]
	}
	return 0
}

func (s *workerSet) add(id int) {
	if id < 64 {
		s.low |= 1 << id
		return
	}
	if s.high == nil {
		s.high = new([]uint64)
	}
	for len(*s.high) < id/64 {
		*s.high = append(*s.high, 0)
	}
	(*s.high)[id/64-1] |= 1 << (id % 64)
}

func (s *workerSet) has(id int) bool {
	if id < 64 {
		return s.low&(1<<id) != 0
	}
	return s.highWord(id/64-1)&(1<<(id%64)) != 0
}

func (s *workerSet) clear() {
	s.low = 0
	clear(s.highWords())
}

func (s *workerSet) count() int {
	n := bits.OnesCount64(s.low)
	for _, word := range s.highWords() {
		n += bits.OnesCount64(word)
	}
	return n
}

func (s *workerSet) meets(other *workerSet) bool {
	common := s.low & other.low
	for i, word := range s.highWords() {
		common |= word & other.highWord(i)
	}
	return common != 0
}

func (s *workerSet) inside(other *workerSet) bool {
	outside := s.low &^ other.low
	for i, word := range s.highWords() {
		outside |= word &^ other.highWord(i)
	}
	return outside == 0
}
