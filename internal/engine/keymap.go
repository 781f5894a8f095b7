package engine

import (
	"math/bits"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// A keyMap numbers the keys of one transaction. Emptying it costs nothing: a
// cell counts only if it carries the current generation.
type keyMap struct {
	cells      []keyCell
	shift      int
	count      int
	generation uint32
}

type keyCell struct {
	key        core.Key
	number     int32
	generation uint32
}

func (m *keyMap) reset() {
	m.count = 0
	if m.generation++; m.generation == 0 {
		clear(m.cells)
		m.generation = 1
	}
}

func (m *keyMap) cell(key core.Key) *keyCell {
	for i := int(uint64(key) * 0x9e3779b97f4a7c15 >> (m.shift & 63)); ; i = (i + 1) & (len(m.cells) - 1) {
		if c := &m.cells[i]; c.generation != m.generation || c.key == key {
			return c
		}
	}
}

// get returns the key's number, or -1.
func (m *keyMap) get(key core.Key) int {
	if m.count > 0 {
		if c := m.cell(key); c.generation == m.generation {
			return int(c.number)
		}
	}
	return -1
}

// add returns the key's number, which is the next one if the key is new.
func (m *keyMap) add(key core.Key) int {
	if 4*m.count >= len(m.cells) {
		m.grow()
	}
	c := m.cell(key)
	if c.generation != m.generation {
		*c = keyCell{key, int32(m.count), m.generation}
		m.count++
	}
	return int(c.number)
}

func (m *keyMap) grow() {
	old := m.cells
	m.cells = make([]keyCell, max(2*len(old), 16))
	m.shift = bits.LeadingZeros64(uint64(len(m.cells))) + 1
	for _, c := range old {
		if c.generation == m.generation {
			*m.cell(c.key) = c
		}
	}
}

// normalize rewrites a declaration in place: covers for covered rows, and each
// key once, in order of first appearance, as a write if any of its entries is.
func (m *keyMap) normalize(schema *workload.Schema, accesses []core.Access) []core.Access {
	m.reset()
	kept := accesses[:0]
	for _, a := range accesses {
		if cover := schema.Tables[a.Key().Table()].Cover; cover != nil {
			a = cover(a.Key().ID()).Reading() | a&1
		}
		if i := m.add(a.Key()); i < len(kept) {
			kept[i] |= a
		} else {
			kept = append(kept, a)
		}
	}
	return kept
}
