package sim

import "github.com/contend-db/contend/internal/topology"

// Cache coherence is modelled as in the MESI protocol. A line is either owned by one worker,
// which may write it, or shared by several, which may only read it.
//
//   - A read of a line that another worker owns takes a transfer from that worker.
//   - A read of a shared line takes one from the nearest sharer.
//   - A write takes one to the farthest other holder, since all must give their copies up.
//
// A line makes one change of owner at a time, so requests for a hot line queue up. Copies of a
// shared line overlap, and so do invalidations. Each of those holds the line for only a part
// of its transfer.

// copies says which workers have a cache line, or several that always move together. It and the
// types around it are packed, so that a row fills one cache line of the host.
type copies struct {
	low   uint64 // this and high are the holders
	high  uint32
	owner int16 // plus one; zero if it is shared, or in no cache
	user  int16 // of a line: the last worker to use it, plus one
}

func (c *copies) holders() workerSet     { return workerSet{c.low, c.high} }
func (c *copies) setHolders(s workerSet) { c.low, c.high = s.low, s.high }

// A line is a cache line that workers queue for and wait on.
type line struct {
	copies
	freeAt      float64 // when its last move ends
	contendedTo float64 // it counts as contended up to then
	usedAt      coarseTime
	writes      uint16 // counts the atomic ones, and wraps
	sleepers    int16  // workers that wait for it to change
}

// A coarseTime is in units of about a microsecond. It wraps, after over an hour.
type coarseTime int32

func coarse(nanoseconds float64) coarseTime { return coarseTime(int64(nanoseconds) >> 10) }

// overlapped is the part of a transfer that a line is held for when transfers overlap. A core
// has about ten misses in flight at a time.
const overlapped = 0.1

// A move is what it takes for a worker to get a line.
type move struct {
	// wait is in the line's queue, and transfer follows it. Both are zero for a hit.
	wait, transfer float64
	// dirty says that it came from another worker's writing, or took others' copies away.
	dirty bool
}

// holds reports whether a worker can use a line without moving it.
func (m *memory) holds(l *copies, id int, write bool) bool {
	return int(l.owner) == id+1 || !write && m.sets.has(l.holders(), id)
}

// take gives a worker the line at a time. freeAt is that of the line's queue, or nil to pass the queue by.
func (m *memory) take(l *copies, freeAt *float64, id int, write bool, now float64) (mv move) {
	if m.holds(l, id, write) {
		return mv
	}
	holders, owner := m.sets.count(l.holders()), int(l.owner)-1
	var busy float64
	var distance topology.Distance
	switch {
	case holders == 0 || holders == 1 && m.sets.has(l.holders(), id):
		write = true // nobody else has it, so it comes exclusively
	case owner >= 0:
		distance = m.seats.between(id, owner)
		mv.transfer, mv.dirty = m.transferAt(distance, now), true
		busy = mv.transfer
	case write:
		distance = m.farthest(&m.seats[id], l.holders())
		mv.transfer, mv.dirty = m.transferAt(distance, now)+float64(holders-1)*overlapped*m.model.Transfer, true
		busy = mv.transfer
	default:
		distance = m.nearest(&m.seats[id], l.holders())
		mv.transfer = m.transferAt(distance, now)
		busy = overlapped * mv.transfer
	}
	if busy > 0 && freeAt != nil {
		if *freeAt > now {
			mv.wait = *freeAt - now
		}
		*freeAt = now + mv.wait + busy
	}
	if distance == topology.OtherSocket {
		m.loadLinks(mv.wait + mv.transfer)
	}
	m.give(l, id, write)
	return mv
}

// give is take at no cost.
func (m *memory) give(l *copies, id int, write bool) {
	l.owner = 0
	if write {
		l.setHolders(m.sets.emptied(l.holders()))
		l.owner = int16(id + 1)
	}
	l.setHolders(m.sets.with(l.holders(), id))
}

// time is how long a move of so many lines takes. After the first, their transfers overlap.
func (mv move) time(lines int) float64 {
	return mv.wait + mv.transfer*(1+overlapped*float64(lines-1))
}

func (m *memory) evict(l *copies) {
	l.setHolders(m.sets.emptied(l.holders()))
	l.owner = 0
}
