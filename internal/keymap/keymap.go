// Package keymap numbers the keys of one transaction, in order of first appearance.
//
// It is a small hash table that is emptied for every attempt. Emptying it costs nothing:
// each cell carries the generation in which it was filled, and a cell of an earlier
// generation counts as empty.
package keymap

import (
	"math/bits"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// A Map is ready after Reset.
type Map struct {
	cells      []cell
	shift      int
	count      int
	generation uint32
}

type cell struct {
	key        core.Key
	number     int32
	generation uint32
}

// Reset empties the map.
func (m *Map) Reset() {
	m.count = 0
	m.generation++
	if m.generation == 0 {
		clear(m.cells)
		m.generation = 1
	}
}

// find returns the cell that has the key, or the empty one where it belongs.
func (m *Map) find(key core.Key) *cell {
	for i := int(uint64(key) * 0x9e3779b97f4a7c15 >> (m.shift & 63)); ; i = (i + 1) & (len(m.cells) - 1) {
		if c := &m.cells[i]; c.generation != m.generation || c.key == key {
			return c
		}
	}
}

// Get returns the key's number, or -1.
func (m *Map) Get(key core.Key) int {
	if m.count > 0 {
		if c := m.find(key); c.generation == m.generation {
			return int(c.number)
		}
	}
	return -1
}

// Add returns the key's number, which is the next one if the key is new.
func (m *Map) Add(key core.Key) int {
	if 4*m.count >= len(m.cells) {
		m.grow()
	}
	c := m.find(key)
	if c.generation != m.generation {
		*c = cell{key, int32(m.count), m.generation}
		m.count++
	}
	return int(c.number)
}

func (m *Map) grow() {
	old := m.cells
	m.cells = make([]cell, max(2*len(old), 16))
	m.shift = bits.LeadingZeros64(uint64(len(m.cells))) + 1
	for _, c := range old {
		if c.generation == m.generation {
			*m.find(c.key) = c
		}
	}
}

// Normalize rewrites a declaration in place. A row that has a cover is replaced by that
// cover. Each key is kept once, where it first appears, and is a write if any of its
// entries is.
func (m *Map) Normalize(schema *workload.Schema, accesses []core.Access) []core.Access {
	m.Reset()
	kept := accesses[:0]
	for _, a := range accesses {
		if cover := schema.Tables[a.Key().Table()].Cover; cover != nil {
			a = cover(a.Key().ID()).Reading() | a&1
		}
		if i := m.Add(a.Key()); i < len(kept) {
			kept[i] |= a
		} else {
			kept = append(kept, a)
		}
	}
	return kept
}
