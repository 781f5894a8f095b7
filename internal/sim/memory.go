package sim

import (
	"math"

	"github.com/contend-db/contend/internal/raw"
)

// A line is the coherence state of a row, header and image together, or of one
// cache line of other shared words.
type line struct {
	// holders has a bit for each core with a copy, modulo 64. owner is the one
	// that has it to write, plus one.
	holders uint64
	owner   int32
	// watchers is how many parked cores wait for it to change.
	watchers int32
	freeAt   float64 // when its last move ends
	touched  float64 // memory.traffic, when it was last used
}

// RowBytes is about the host memory that the simulator takes for each row that is used.
const RowBytes = 96

// memory knows where each line is. Rows go by the address of their image, and no
// price depends on an address, so a run repeats exactly.
type memory struct {
	model       *Model
	rows, words map[uintptr]*line
	recent      [1 << 12]foundWord // in front of both, since waits look at a few words often
	spare       []line
	headerWords int
	traffic     float64 // bytes that have come into the caches
}

type foundWord struct {
	address uintptr
	line    *line
}

func (m *memory) find(lines map[uintptr]*line, address uintptr) *line {
	l := lines[address]
	if l == nil {
		if len(m.spare) == 0 {
			m.spare = make([]line, 1024)
		}
		l, m.spare = &m.spare[0], m.spare[1:]
		lines[address] = l
	}
	return l
}

// word returns the line of a row's header word, or of any other.
func (m *memory) word(address uintptr) *line {
	f := &m.recent[uint64(address)*0x9e3779b97f4a7c15>>52]
	if f.address != address {
		*f = foundWord{address, m.findWord(address)}
	}
	return f.line
}

func (m *memory) findWord(address uintptr) *line {
	for i := range uintptr(m.headerWords) {
		if l := m.rows[address+8*(i+1)]; l != nil {
			return l
		}
	}
	return m.find(m.words, address/raw.Line)
}

// take gives a core the line, and reports whether it had to come from another.
func (l *line) take(core int, write bool) (moved bool) {
	own, id := uint64(1)<<(core%64), int32(core+1)
	switch {
	case l.owner == id:
	case write || l.holders == 0:
		moved = l.owner != 0 || l.holders&^own != 0
		l.holders, l.owner = own, id
	default:
		moved = l.owner != 0
		l.holders, l.owner = l.holders|own, 0
	}
	return moved
}

// use returns the time at which a core that asks now has the line.
func (m *memory) use(l *line, core int, write bool, now float64) float64 {
	if l.take(core, write) {
		l.freeAt = max(now, l.freeAt) + m.model.Transfer
		return l.freeAt
	}
	return now
}

// Distances, in bytes of other rows since a row was last used.
const (
	near = 512 << 10 // within it, a row is in the core's own cache
	held = 32 << 20  // and within this, in some core's
	far  = 1 << 30
)

// fetch returns the cost of prefetching a row. Caches, the TLB and the page tables
// give out one after another, so it rises gradually with the distance: depth goes
// from 0 for a row that is near to 1 for one that is far.
func (m *memory) fetch(step raw.Step, core int) (cost, depth float64) {
	m.headerWords = step.Header
	l, distance := m.find(m.rows, step.Addr), min(float64(step.Key), far)
	if l.touched > 0 {
		distance = min(distance, m.traffic-l.touched)
	}
	if distance > held {
		l.holders, l.owner = 0, 0
	}
	if distance > near {
		m.traffic += float64(step.Size + raw.Line) // with its header and its index entry
		bend := max(m.model.CacheBytes, 1)
		depth = math.Log1p(distance/bend) / math.Log1p(far/bend)
		cost = m.model.NearMiss + (m.model.Miss+m.model.MissByte*float64(step.Size))*depth
	}
	l.touched = m.traffic
	if moved := l.take(core, step.Writes); moved && step.Demand {
		cost += m.model.Transfer
	} else if moved {
		cost += m.model.PrefetchedTransfer
	}
	return cost, depth
}
