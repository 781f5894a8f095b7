package sim

import (
	"math/bits"

	"github.com/contend-db/contend/internal/raw"
)

// A rowList has the rows by their numbers. They never move.
type rowList struct {
	chunks [][]row // and not pointers to arrays, whose check for nil would be a cache miss
	hints  raw.Hints
}

const chunkRows = 1 << 9

// at returns a row that has been reached.
func (l *rowList) at(number uint32) *row { return &l.chunks[number/chunkRows][number%chunkRows] }

// reach is at for a number that may be new.
func (l *rowList) reach(number uint32) *row {
	if int(number/chunkRows) >= len(l.chunks) {
		l.grow(number)
	}
	return l.at(number)
}

// grow adds a quarter, in one piece, so that a long list gets huge pages.
func (l *rowList) grow(number uint32) {
	more := make([][chunkRows]row, int(number/chunkRows)+1-len(l.chunks)+len(l.chunks)/4)
	raw.AdviseHuge(more)
	for i := range more {
		l.chunks = append(l.chunks, more[i][:])
	}
}

// A lineTable maps addresses, which are never zero, to lines that never move. It is written out
// because Go's map would take a large part of the simulator's time.
type lineTable struct {
	slots []slot
	shift int
	count int
	spare []line
}

type slot struct {
	address uintptr
	line    *line
}

// find returns the address's slot, or the empty one where it belongs.
func (t *lineTable) find(address uintptr) *slot {
	for i := int(uint64(address) * 0x9e3779b97f4a7c15 >> (t.shift & 63)); ; i = (i + 1) & (len(t.slots) - 1) {
		if s := &t.slots[i]; s.address == address || s.address == 0 {
			return s
		}
	}
}

// at returns the address's line, which is zero if it is new.
func (t *lineTable) at(address uintptr) *line {
	if 2*t.count >= len(t.slots) {
		t.grow()
	}
	s := t.find(address)
	if s.address == 0 {
		if len(t.spare) == 0 {
			t.spare = make([]line, min(t.count+16, 1<<17))
			raw.AdviseHuge(t.spare)
		}
		*s = slot{address, &t.spare[0]}
		t.spare = t.spare[1:]
		t.count++
	}
	return s.line
}

func (t *lineTable) grow() {
	old := t.slots
	t.slots = make([]slot, max(2*len(old), 256))
	raw.AdviseHuge(t.slots)
	t.shift = bits.LeadingZeros64(uint64(len(t.slots))) + 1
	for _, s := range old {
		if s.address != 0 {
			*t.find(s.address) = s
		}
	}
}
