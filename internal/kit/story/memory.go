package story

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// Data is a run's rows and shared words.
type Data interface {
	Rows(visit func(core.Key, []byte))
	SharedWords() []core.Words
}

// memory gives addresses their names, and finds the writes to rows that no step announces.
type memory struct {
	data     Data
	describe func(core.Key) string
	content  func(image []byte) string

	names    map[uintptr]string // of arrays of words, by their starts
	rows     []row              // by address
	outdated bool
}

type row struct {
	key          core.Key
	image, known []byte
}

func (r *row) addr() uintptr { return raw.Addr(&r.image[0]) }

// mostWatched is the most rows in a run whose edits are looked for at every step.
const mostWatched = 200

// Watch says where the data is, how to name a row, and how to say what an image holds.
func (m *memory) Watch(data Data, describe func(core.Key) string, content func(image []byte) string) {
	m.data, m.describe, m.content, m.outdated = data, describe, content, true
}

func (m *memory) findRows() {
	if !m.outdated {
		return
	}
	m.rows, m.outdated = m.rows[:0], false
	m.data.Rows(func(key core.Key, image []byte) { m.rows = append(m.rows, row{key: key, image: image}) })
	slices.SortFunc(m.rows, func(a, b row) int { return cmp.Compare(a.addr(), b.addr()) })
	for i := range m.rows[:min(len(m.rows), mostWatched)] {
		m.rows[i].known = slices.Clone(m.rows[i].image)
	}
}

// rowAt returns the row whose header or image has an address.
func (m *memory) rowAt(addr uintptr) *row {
	m.findRows()
	at, _ := slices.BinarySearchFunc(m.rows, addr, func(r row, addr uintptr) int {
		return cmp.Compare(r.addr()+uintptr(len(r.image))-1, addr)
	})
	return &m.rows[min(at, len(m.rows)-1)]
}

// word names the word at an address.
func (m *memory) word(addr uintptr) (name string, onHeader bool) {
	for _, words := range m.data.SharedWords() {
		if len(words.Values) == 0 {
			continue
		}
		start := raw.Addr(&words.Values[0])
		if addr-start >= 8*uintptr(len(words.Values)) {
			continue
		}
		if words.Len() == 1 {
			return m.names[start], false
		}
		return fmt.Sprintf("word %d of %s", (addr-start)/8>>words.Spread, m.names[start]), false
	}
	r := m.rowAt(addr)
	return fmt.Sprintf("word %d of %s", (r.addr()-addr)/8-1, m.describe(r.key)), true
}

// half names the half of an image that starts at an address.
func (m *memory) half(addr uintptr) string {
	r := m.rowAt(addr)
	if addr == r.addr() {
		return "the first half of " + m.describe(r.key)
	}
	return "the second half of " + m.describe(r.key)
}

// tellEdits tells of each image whose content has changed since the last call. A torn one is left for later
// if an installation may be under way.
func (m *memory) tellEdits(tell func(string), installing bool) {
	if len(m.rows) > mostWatched {
		return
	}
	for i := range m.rows {
		if r := &m.rows[i]; !bytes.Equal(r.image, r.known) {
			if now := m.content(r.image); now != m.content(r.known) && (now != Torn || !installing) {
				tell(fmt.Sprintf("  (%s is now %s)", m.describe(r.key), now))
			}
			copy(r.known, r.image)
		}
	}
	m.findRows()
}

// Torn is the content of an image whose words differ.
const Torn = "torn"
