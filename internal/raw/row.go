package raw

import (
	"slices"
	"unsafe"

	"github.com/contend-db/contend/internal/step"
)

// The stamp is the first word of an image. Its lowest bit says whether the row
// is present; the rest belongs to whoever records the run's history.
const (
	StampSize = 8
	Present   = 1
)

// A Shape is what all rows of a table have in common.
type Shape struct {
	Hook   *step.Hook
	Image  int // bytes: the stamp and the payload, in whole words
	Header int // words before the image, with those of the row's number
	// The running protocol has Words of the header's words, after the First few.
	First, Words int
	// Recorded says that the run keeps a history.
	Recorded bool
	hintedTo uintptr // the last byte of an image that is prefetched
	vectors  bool    // an image is copied by copyVectors
}

// A Row points at an image. The header's words lie before it, in reverse order.
// It has four fields so that it travels in registers.
type Row struct {
	p     unsafe.Pointer
	shape *Shape
	ID    uint64
	Use   uint64 // the slot in the running attempt, doubled, plus 1 on an upgrade
}

// BlindUse is added to Row.Use for a blind write.
const BlindUse = 1 << 63

// Word returns the running protocol's header word i.
func (r Row) Word(i int) Word {
	if uint(i) >= uint(r.shape.Words) {
		panic("header word out of range: raise Instance.HeaderWords")
	}
	return Word{(*uint64)(unsafe.Add(r.p, -8*(r.shape.First+i+1))), r.shape.Hook}
}

// Image returns the row's own bytes.
func (r Row) Image() []byte {
	return (*[1 << 30]byte)(r.p)[:r.shape.Image:r.shape.Image]
}

// Size is the length of the image. It does not touch the row.
func (r Row) Size() int { return r.shape.Image }

// HeaderWords counts the words of all protocols in the header.
func (r Row) HeaderWords() int { return r.shape.Header - NumberWords(r.shape.Hook) }

// Addr is the address of the image, for telling rows apart in a trace.
func (r Row) Addr() uintptr { return uintptr(r.p) }

// CopyTo copies the image while another worker may be writing it.
func (r Row) CopyTo(dst []byte) {
	switch size := r.shape.Image; {
	case r.shape.vectors && len(dst) >= size:
		copyVectors(unsafe.SliceData(dst), (*byte)(r.p), size)
	case r.shape.Hook != nil:
		r.copyInHalves(step.Copy, dst, r.Image())
	default:
		readShared(dst[:size], r.Image())
	}
}

// Install replaces the image while other workers may be in CopyTo.
func (r Row) Install(src []byte) {
	switch size := r.shape.Image; {
	case r.shape.vectors && len(src) >= size:
		copyVectors((*byte)(r.p), unsafe.SliceData(src), size)
	case r.shape.Hook != nil:
		r.copyInHalves(step.Install, r.Image(), src)
	default:
		writeShared(r.Image(), src[:size])
	}
}

// Replace is Install. In a recorded run it leaves the row's old image in src, which is how
// the history learns what a blind write has replaced.
func (r Row) Replace(src []byte) {
	if !r.shape.Recorded {
		r.Install(src)
		return
	}
	old := slices.Clone(r.Image())
	r.Install(src)
	copy(src, old)
}

// copyInHalves lets the scheduler switch in mid-copy, so that it can tear a row.
func (r Row) copyInHalves(op step.Op, dst, src []byte) {
	size := r.shape.Image
	half := size / 16 * 8
	if r.noteCopy(op == step.Install); r.shape.Hook.Coarse {
		copy(dst[:size], src)
		return
	}
	r.shape.Hook.Step(step.Step{Op: op, Addr: r.Addr(), Size: half})
	copy(dst[:half], src)
	r.shape.Hook.Step(step.Step{Op: op, Addr: r.Addr() + uintptr(half), Size: size - half})
	copy(dst[half:size], src[half:])
	r.shape.Hook.StepDone()
}

// Editing notes that the image is being saved, to be changed in place.
func (r Row) Editing() {
	if r.shape.Hook != nil {
		r.noteCopy(true)
	}
}

//go:noinline
func (r Row) noteCopy(writes bool) {
	r.shape.Hook.Note(step.Step{Op: step.Duplicate, Flags: step.Writes.If(writes), Row: r.Number(), Header: int32(r.HeaderWords()), Addr: r.Addr(), Size: r.shape.Image})
}

// Clear zeroes the header and the image.
func (r Row) Clear() {
	header := 8 * r.HeaderWords()
	clear(unsafe.Slice((*byte)(unsafe.Add(r.p, -header)), header+r.shape.Image))
}

// Stamp returns the stamp of an image.
func Stamp(image []byte) *uint64 { return As[uint64](image) }
