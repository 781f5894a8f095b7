package index

import (
	"sync"
	"sync/atomic"

	"github.com/contend-db/contend/internal/raw"
)

// A segment that is too full moves to one of twice the size. The move freezes the empty
// slots, which shuts out further adds, copies the keys, and publishes the copy. Every
// thread that needs the segment meanwhile takes a share of the copying.
//
// A move inside Add would stall a transaction that holds row locks, and all that wait for
// those. So the runtime calls DeferGrowth. Add then only notes that a move is due, and
// all workers make it at the next quiet point. Add still moves a segment that gets nearly
// full before then.
type move struct {
	start           sync.Once
	to              *segment
	claimed, copied atomic.Int64 // slots
}

const (
	// A segment is due to move when it is this full. Keys fill all segments alike, so
	// each has a threshold of its own in this range. Otherwise all would move at once.
	firstDuePercent, lastDuePercent = 62, 74
	// It cannot wait for a quiet point when it is this full.
	urgentPercent = 86

	// movePiece is the number of slots that a thread claims at a time.
	movePiece = 1 << 14
)

// DeferGrowth leaves growth to Grow where it can.
func (h *hash) DeferGrowth() { h.deferred = true }

// GrowthDue reports whether Grow has anything to do.
func (h *hash) GrowthDue() bool { return h.due.Load() }

// Grow moves the segments that are due. It needs a quiet point, and any number of threads
// may call it at once to share the work. The moves are complete when all have returned.
func (h *hash) Grow() {
	for number := range h.segments {
		if s := h.segments[number].Load(); s.due.Load() {
			h.helpMove(uint64(number), s)
		}
	}
}

// slotsFor returns the size at which a segment need not move when the index gets so many more keys.
func (h *hash) slotsFor(s *segment, keys int) int {
	return max((int(s.count.Load())+keys/len(h.segments))*100/firstDuePercent, len(s.slots))
}

// BytesFor returns the most further memory that Reserve holds at one time.
func (h *hash) BytesFor(keys int) int {
	more, moving := 0, 0
	for number := range h.segments {
		s := h.segments[number].Load()
		if slots := h.slotsFor(s, keys); slots > len(s.slots) {
			more, moving = more+slots-len(s.slots), max(moving, len(s.slots))
		}
	}
	return (more + moving) * slotBytes
}

// Reserve makes room for so many more keys, so that no segment need move. It needs a quiet point.
func (h *hash) Reserve(keys int) {
	for number := range h.segments {
		s := h.segments[number].Load()
		if slots := h.slotsFor(s, keys); slots > len(s.slots) {
			s.move.start.Do(func() {
				s.move.to = &segment{slots: raw.Make[slot](&h.arena, slots)}
				raw.TouchOnAllThreads(s.move.to.slots)
			})
			h.helpMove(uint64(number), s)
			h.freeRetired()
		}
	}
}

// mustMove reports whether Add should move a segment that now has so many keys.
func (h *hash) mustMove(number uint64, s *segment, keys int64) bool {
	percent := keys * 100 / int64(len(s.slots))
	switch {
	case percent < firstDuePercent+(lastDuePercent-firstDuePercent)*int64(number+1)/int64(len(h.segments)):
		return false
	case h.packed && !h.deferred:
		return percent >= urgentPercent
	case !h.deferred || percent >= urgentPercent || len(s.slots) < largeSegment:
		return true
	}
	if !s.due.Load() || !h.due.Load() {
		s.due.Store(true)
		h.due.Store(true)
	}
	return false
}

// move returns once old is no longer the segment of that number.
func (h *hash) move(number uint64, old *segment) {
	h.helpMove(number, old)
	for turn := 0; h.segments[number].Load() == old; turn++ {
		raw.Spin(turn)
	}
}

// helpMove copies pieces of the segment until none is left to claim.
func (h *hash) helpMove(number uint64, old *segment) {
	m, size := &old.move, int64(len(old.slots))
	m.start.Do(func() { m.to = &segment{slots: raw.Make[slot](&h.arena, 2*len(old.slots))} })
	for {
		from := m.claimed.Add(movePiece) - movePiece
		if from >= size {
			return
		}
		piece := old.slots[from:min(from+movePiece, size)]
		h.copyKeys(m.to, piece)
		if m.copied.Add(int64(len(piece))) == size {
			h.segments[number].Store(m.to)
			h.mu.Lock()
			h.retired = append(h.retired, old.slots)
			h.mu.Unlock()
		}
	}
}

func (h *hash) copyKeys(to *segment, piece []slot) {
	var count int64
	for i := range piece {
		at := &piece[i]
		if at.tag.Load() == empty && at.tag.CompareAndSwap(empty, frozen) {
			continue
		}
		tag := at.tag.Load()
		_, place := h.locate(tag - 1)
		j := to.home(place)
		for !to.slots[j].tag.CompareAndSwap(empty, tag) {
			j = to.after(j)
		}
		to.slots[j].ref.Store(at.await())
		count++
	}
	to.count.Add(count)
}
