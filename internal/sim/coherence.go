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

// A line is the state of one cache line, or of several that always move together.
type line struct {
	holders  workerSet
	freeAt   float64 // when its last move ends
	owner    int16   // plus one; zero if it is shared, or in no cache
	user     int16   // the last worker to use it, plus one
	watchers int32   // sleeping workers that wait for it to change
	// usedAt is when it was last used. It counts as contended up to contendedTo.
	usedAt, contendedTo float64
}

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

// take gives a worker the line at a time.
func (m *memory) take(l *line, id int, write bool, now float64) (mv move) {
	seat, owner := &m.seats[id], int(l.owner)-1
	if owner == id || !write && l.holders.has(id) {
		return mv
	}
	holders := l.holders.count()
	var busy float64
	var distance topology.Distance
	switch {
	case holders == 0 || holders == 1 && l.holders.has(id):
		write = true // nobody else has it, so it comes exclusively
	case owner >= 0:
		distance = m.seats.between(id, owner)
		mv.transfer, mv.dirty = m.transferAt(distance, now), true
		busy = mv.transfer
	case write:
		distance = seat.farthest(&l.holders)
		mv.transfer, mv.dirty = m.transferAt(distance, now)+float64(holders-1)*overlapped*m.model.Transfer, true
		busy = mv.transfer
	default:
		distance = seat.nearest(&l.holders)
		mv.transfer = m.transferAt(distance, now)
		busy = overlapped * mv.transfer
	}
	if busy > 0 {
		mv.wait = max(l.freeAt-now, 0)
		l.freeAt = now + mv.wait + busy
	}
	if distance == topology.OtherSocket {
		m.loadLinks(mv.wait + mv.transfer)
	}
	l.owner = 0
	if write {
		l.holders.clear()
		l.owner = int16(id + 1)
	}
	l.holders.add(id)
	return mv
}

// use returns how long a worker takes to get a unit of so many lines. After the first, their
// transfers overlap.
func (m *memory) use(l *line, lines, id int, write bool, now float64) float64 {
	mv := m.take(l, id, write, now)
	return mv.wait + mv.transfer*(1+overlapped*float64(lines-1))
}

func (l *line) evict() {
	l.holders.clear()
	l.owner = 0
}
