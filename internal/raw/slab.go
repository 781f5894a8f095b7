package raw

import (
	"sync"
	"unsafe"

	"github.com/contend-db/contend/internal/step"
)

// A Ref names a row of a Slab without being a pointer: the chunk's number in
// the upper half and the image's offset in the lower. It is never zero.
type Ref = uint64

const (
	maxChunks = 1024
	maxChunk  = 1 << 30 // bytes
	maxBlock  = 1 << 18 // bytes that a Cursor takes at a time
)

// A Slab stores the rows of one table side by side. Rows never move.
type Slab struct {
	shape  Shape
	stride int
	chunks [maxChunks]unsafe.Pointer

	mu         sync.Mutex
	arena      *Arena
	expected   int // rows
	total      int // rows in all chunks
	array      int // those in its Array
	last       int // the newest chunk
	used, size int // its rows
}

// A Cursor is one worker's private supply of rows. The zero value is ready.
type Cursor struct {
	current, spare block
	free           []Ref
	// Made counts the rows that it has taken from its blocks.
	Made int
}

// A block is a run of unused rows.
type block struct {
	next Ref
	rows int
}

// WholeWords rounds a size in bytes up, as that of a row's payload is.
func WholeWords(bytes int) int { return (bytes + 7) &^ 7 }

// Stride is the number of bytes that a row takes. The rows of a small table get
// cache lines of their own, since hot neighbours would contend through theirs.
func Stride(headerWords, payload, rows int) int {
	stride := 8*headerWords + StampSize + WholeWords(payload)
	if rows <= MostPaddedRows {
		stride = (stride + Line - 1) &^ (Line - 1)
	}
	return stride
}

// MostPaddedRows is the size of the largest table whose rows are padded to whole cache lines.
const MostPaddedRows = 1 << 12

// NewSlab returns a slab that expects about so many rows and grows past them. hook is from RowHook.
func NewSlab(arena *Arena, hook *step.Hook, headerWords, payload, rows int) *Slab {
	header, image := headerWords+NumberWords(hook), StampSize+WholeWords(payload)
	return &Slab{
		shape:    Shape{Hook: hook, Header: header, Words: headerWords, Image: image, hintedTo: uintptr(min(image, hintedBytes) - 1), vectors: hook == nil && copiesByVectors(image)},
		stride:   Stride(header, payload, rows),
		arena:    arena,
		expected: rows + rows/64, // cursors leave blocks half used
	}
}

// UseWords gives the running protocol n of each row's header words, after the first few.
// No transaction may be running.
func (s *Slab) UseWords(first, n int) { s.shape.First, s.shape.Words = first, n }

// Record says that the run keeps a history.
func (s *Slab) Record() { s.shape.Recorded = true }

// Row returns the row that ref names.
func (s *Slab) Row(ref Ref, key uint64) Row {
	return Row{p: unsafe.Add(s.chunks[ref>>32%maxChunks], uint32(ref)), shape: &s.shape, ID: key}
}

// Alloc returns a zeroed row.
func (s *Slab) Alloc(c *Cursor) Ref {
	if n := len(c.free); n > 0 {
		ref := c.free[n-1]
		c.free = c.free[:n-1]
		s.Row(ref, 0).Clear()
		return ref
	}
	if c.current.rows == 0 {
		c.current, c.spare = c.spare, block{}
	}
	if c.current.rows == 0 {
		c.current = s.takeBlock()
	}
	ref := c.current.next
	c.current.next += Ref(s.stride)
	c.current.rows--
	c.Made++
	return ref
}

// Replenish gives a cursor that is in use its next block, with the pages touched. A worker
// calls it between transactions. Alloc then takes no latch and no page fault while the
// worker holds row locks.
func (s *Slab) Replenish(c *Cursor) {
	if !c.InUse() || c.spare.rows > 0 || len(c.free) > 0 {
		return
	}
	c.spare = s.takeBlock()
	start := unsafe.Add(s.Row(c.spare.next, 0).p, -8*s.shape.Header)
	TouchPages(unsafe.Slice((*byte)(start), c.spare.rows*s.stride))
}

// InUse reports whether the cursor has handed out any row.
func (c *Cursor) InUse() bool { return c.current.next != 0 }

// Release hands a row that nobody refers to back for reuse.
func (c *Cursor) Release(ref Ref) { c.free = append(c.free, ref) }

func (s *Slab) takeBlock() (b block) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.used == s.size {
		s.size = s.nextChunk(s.total)
		s.total += s.size
		s.last++
		s.used = 0
		s.chunks[s.last] = s.arena.alloc(s.size * s.stride)
	}
	b.rows = min(max(min(maxBlock/s.stride, s.total/64), 1), s.size-s.used)
	b.next = Ref(s.last)<<32 | Ref(s.used*s.stride+8*s.shape.Header)
	s.used += b.rows
	return b
}

// nextChunk returns the rows of the chunk that follows so many.
func (s *Slab) nextChunk(total int) int {
	grown := max(total-s.array, s.array/8) // an array is no sign that the table grows
	return min(max(s.expected-total, grown/8, 16), max(maxChunk/s.stride, 1))
}

// Rows counts those that have been handed to cursors.
func (s *Slab) Rows() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.total - s.size + s.used
}

// Stride is the number of bytes that a row takes.
func (s *Slab) Stride() int { return s.stride }
