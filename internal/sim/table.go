package sim

import (
	"math/bits"

	"github.com/contend-db/contend/internal/raw"
)

// A table maps addresses, which are never zero, to values that never move. It is written out
// because Go's map would take a third of the simulator's time.
type table[T line | row] struct {
	slots []slot[T]
	shift int
	count int
	spare []T

	expected []uintptr
	hints    raw.Hints
}

type slot[T line | row] struct {
	address uintptr
	value   *T
}

func (t *table[T]) home(address uintptr) int {
	return int(uint64(address) * 0x9e3779b97f4a7c15 >> (t.shift & 63))
}

// expect says that an address is about to be searched for.
func (t *table[T]) expect(address uintptr) {
	if t.count > 0 {
		t.expected = append(t.expected, address)
		t.hints.Add(raw.Addr(&t.slots[t.home(address)]))
	}
}

// prefetchExpected loads the slots of the expected addresses together, and then their values.
func (t *table[T]) prefetchExpected() {
	if len(t.expected) == 0 {
		return
	}
	t.hints.Issue()
	for _, address := range t.expected {
		if value := t.find(address).value; value != nil {
			t.hints.AddSpan(raw.Addr(value), raw.SizeOf[T]())
		}
	}
	t.hints.Issue()
	t.expected = t.expected[:0]
}

// find returns the address's slot, or the empty one where it belongs.
func (t *table[T]) find(address uintptr) *slot[T] {
	for i := t.home(address); ; i = (i + 1) & (len(t.slots) - 1) {
		if s := &t.slots[i]; s.address == address || s.address == 0 {
			return s
		}
	}
}

// get returns the address's value, or nil.
func (t *table[T]) get(address uintptr) *T {
	if t.count == 0 {
		return nil
	}
	return t.find(address).value
}

// add returns the address's value, which is zero if it is new.
func (t *table[T]) add(address uintptr) *T {
	if 2*t.count >= len(t.slots) {
		t.grow()
	}
	s := t.find(address)
	if s.address == 0 {
		if len(t.spare) == 0 {
			t.spare = make([]T, min(t.count+16, 1<<17))
			raw.AdviseHuge(t.spare)
		}
		*s = slot[T]{address, &t.spare[0]}
		t.spare = t.spare[1:]
		t.count++
	}
	return s.value
}

func (t *table[T]) grow() {
	old := t.slots
	t.slots = make([]slot[T], max(2*len(old), 256))
	raw.AdviseHuge(t.slots)
	t.shift = bits.LeadingZeros64(uint64(len(t.slots))) + 1
	for _, s := range old {
		if s.address != 0 {
			*t.find(s.address) = s
		}
	}
}
