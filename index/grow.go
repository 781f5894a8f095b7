package index

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/contend-db/contend/internal/raw"
)

// A move takes a segment's keys to one of twice the size. It freezes the empty
// slots, which shuts out further adds, copies the keys and publishes the copy.
//
// Keys scatter over the segments, so every worker that inserts soon needs the one
// that is moving. Each takes a share of the move, which would otherwise be a serial
// part of any run with inserts.
type move struct {
	start           sync.Once
	to              *segment
	claimed, copied atomic.Int64 // slots
}

// movePiece is the number of slots that a worker claims at a time.
const movePiece = 1 << 14

// grow returns once old is no longer the segment of that number.
func (h *hash) grow(number uint64, old *segment) {
	m, size := &old.move, int64(len(old.slots))
	m.start.Do(func() { m.to = &segment{slots: raw.Make[slot](&h.arena, 2*len(old.slots))} })
	for {
		from := m.claimed.Add(movePiece) - movePiece
		if from >= size {
			break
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
	for h.segments[number].Load() == old {
		runtime.Gosched()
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
