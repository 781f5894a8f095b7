package index

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/contend-db/contend/internal/raw"
)

// hash is a linear-probing table, cut into segments that grow on their own.
//
// A slot's tag goes from empty to either a key or frozen, by compare-and-swap,
// and then stays until a quiet point. The winner of a key stores the reference
// next, so a key without one is an Add in flight. Readers never wait, even while
// a segment grows: its old slots stay valid until Trim.
type hash struct {
	segments []atomic.Pointer[segment]
	arena    raw.Arena
	deferred bool        // growth waits for Grow
	packed   bool        // loading may fill it further than usual
	due      atomic.Bool // some segment is due to move

	mu      sync.Mutex
	retired [][]slot
}

type slot struct{ tag, ref atomic.Uint64 }

type segment struct {
	slots []slot
	_     [raw.Line]byte
	count atomic.Int64 // of keys; an estimate in a large segment
	_     [raw.Line]byte
	due   atomic.Bool // to move at the next quiet point
	move  move
}

const (
	empty  = 0
	frozen = 1<<64 - 1

	slotBytes     = 16
	pageSlots     = 2 << 20 / slotBytes // in a huge page
	loadedPercent = 55                  // how full the expected keys leave the table

	// Pack fills a table of many keys this far. Below that many it would save little.
	manyKeys      = 1 << 23
	packedPercent = 78

	maxSegments = 32
	// A large segment counts one key in sampleRate, so that adds seldom meet
	// on the counter's cache line.
	largeSegment = 1 << 13
	sampleRate   = 32
)

func newHash(keys int) *hash {
	h := new(hash)
	h.allocate(keys*100/loadedPercent + 8)
	return h
}

// Pack shrinks an empty table that will be loaded with so many keys, and then only searched
// for them. Dense keys are found nearly as fast in a fuller table. Adds and misses are not,
// so the table grows at once if keys are added after DeferGrowth.
func (h *hash) Pack(keys int) {
	if keys >= manyKeys {
		h.arena.Close()
		h.allocate(keys * 100 / packedPercent)
		h.packed = true
	}
}

func (h *hash) allocate(slots int) {
	n, size := divideSlots(slots)
	h.segments = make([]atomic.Pointer[segment], n)
	for i := range h.segments {
		h.segments[i].Store(&segment{slots: raw.Make[slot](&h.arena, size)})
	}
}

// divideSlots returns the number and the size of segments that hold so many slots. Unless
// the table is small, a segment is whole huge pages, so that none is left part unused.
func divideSlots(slots int) (n, size int) {
	if slots < pageSlots {
		return 1, slots
	}
	pages := (slots + pageSlots - 1) / pageSlots
	pagesEach := (pages + maxSegments - 1) / maxSegments
	return (pages + pagesEach - 1) / pagesEach, pagesEach * pageSlots
}

// locate returns the key's segment, and its place there as a fraction of 2^64.
// Multiplying by the golden ratio spreads runs of keys almost evenly.
func (h *hash) locate(key uint64) (number, place uint64) {
	return bits.Mul64(key*0x9e3779b97f4a7c15, uint64(len(h.segments)))
}

func (s *segment) home(place uint64) int {
	i, _ := bits.Mul64(place, uint64(len(s.slots)))
	return int(i)
}

func (s *segment) after(i int) int {
	if i+1 == len(s.slots) {
		return 0
	}
	return i + 1
}

// weight is what the key adds to the segment's count.
func (s *segment) weight(key uint64) int64 {
	if len(s.slots) < largeSegment {
		return 1
	}
	if mixed := key * 0xd6e8feb86659fd93; (mixed^mixed>>32)*0xd6e8feb86659fd93>>32%sampleRate == 0 {
		return sampleRate
	}
	return 0
}

func (h *hash) Hint(key uint64) Hint {
	number, place := h.locate(key)
	s := h.segments[number].Load()
	return Hint{&s.slots[s.home(place)]}
}

// Get may miss a key that was added to a newer copy of the segment, but only if
// that Add overlaps this call.
func (h *hash) Get(key uint64) uint64 {
	number, place := h.locate(key)
	s := h.segments[number].Load()
	i := s.home(place)
	for range s.slots {
		switch s.slots[i].tag.Load() {
		case key + 1:
			return s.slots[i].ref.Load()
		case empty, frozen:
			return 0
		}
		i = s.after(i)
	}
	return 0
}

func (h *hash) Add(key, ref uint64) uint64 {
	number, place := h.locate(key)
	for {
		s := h.segments[number].Load()
		got, keys := s.add(key, ref, place)
		if got == 0 || keys > 0 && h.mustMove(number, s, keys) {
			h.move(number, s)
		}
		if got != 0 {
			return got
		}
	}
}

// add returns the key's reference, or zero if the segment is frozen or full. If it
// has changed the segment's count, it returns that too.
func (s *segment) add(key, ref, place uint64) (got uint64, keys int64) {
	i := s.home(place)
	for range s.slots {
		at := &s.slots[i]
		if at.tag.Load() == empty && at.tag.CompareAndSwap(empty, key+1) {
			at.ref.Store(ref)
			if weight := s.weight(key); weight != 0 {
				keys = s.count.Add(weight)
			}
			return ref, keys
		}
		switch at.tag.Load() {
		case key + 1:
			return at.await(), 0
		case frozen:
			return 0, 0
		}
		i = s.after(i)
	}
	return 0, 0
}

// await returns the reference of a slot that has a key.
func (at *slot) await() uint64 {
	for turn := 0; ; turn++ {
		if ref := at.ref.Load(); ref != 0 {
			return ref
		}
		raw.Spin(turn)
	}
}

// Part names the run of full slots that has the key. A Delete stays inside its run, so
// threads may delete from different runs at once. Ask before any of them starts.
func (h *hash) Part(key uint64) uint64 {
	number, place := h.locate(key)
	s := h.segments[number].Load()
	i := s.home(place)
	for range s.slots {
		if s.slots[i].tag.Load() == empty {
			return uint64(i)*maxSegments + number
		}
		i = s.after(i)
	}
	return number // the whole segment is one run
}

// Replenish has nothing to do: a move touches all the new segment's pages.
func (*hash) Replenish() {}

// Delete closes the gap by moving later keys back, so it leaves no tombstone.
func (h *hash) Delete(key uint64) {
	if h.Get(key) == 0 {
		return
	}
	number, place := h.locate(key)
	s := h.segments[number].Load()
	gap := s.home(place)
	for s.slots[gap].tag.Load() != key+1 {
		gap = s.after(gap)
	}
	s.count.Add(-s.weight(key))
	s.slots[gap] = slot{}
	n := len(s.slots)
	for i := s.after(gap); s.slots[i].tag.Load() != empty; i = s.after(i) {
		tag := s.slots[i].tag.Load()
		_, place := h.locate(tag - 1)
		if (i-s.home(place)+n)%n >= (i-gap+n)%n {
			s.slots[gap].tag.Store(tag)
			s.slots[gap].ref.Store(s.slots[i].ref.Load())
			s.slots[i] = slot{}
			gap = i
		}
	}
}

func (h *hash) Each(visit func(key, ref uint64)) {
	for number := range h.segments {
		slots := h.segments[number].Load().slots
		for i := range slots {
			if tag := slots[i].tag.Load(); tag != empty {
				visit(tag-1, slots[i].ref.Load())
			}
		}
	}
}

func (h *hash) Trim() {
	h.freeRetired()
	if h.due.Load() {
		h.due.Store(false)
	}
}

func (h *hash) freeRetired() {
	for _, slots := range h.retired {
		raw.Free(&h.arena, slots)
	}
	h.retired = nil
}

func (h *hash) Mapped() int64 { return h.arena.Mapped() }
func (h *hash) Close()        { h.arena.Close() }
