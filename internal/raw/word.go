package raw

import (
	"sync/atomic"
	"unsafe"

	"github.com/contend-db/contend/internal/step"
)

// A Word is a 64-bit atomic variable.
type Word struct {
	P    *uint64
	Hook *step.Hook
}

// These are a word's operations under a scheduler, which must be there. They stay out of line, so
// that those of core.Word are small enough to be inlined.

// Load is that of core.Word.
//
//go:noinline
func (w Word) Load() uint64 {
	w.Hook.Step(w.step(step.Load))
	value := atomic.LoadUint64(w.P)
	w.Hook.StepDone()
	return value
}

// Store is that of core.Word.
//
//go:noinline
func (w Word) Store(value uint64) {
	w.Hook.Step(w.step(step.Store))
	atomic.StoreUint64(w.P, value)
	w.Hook.StepDone()
}

// CompareAndSwap is that of core.Word.
//
//go:noinline
func (w Word) CompareAndSwap(old, next uint64) bool {
	w.Hook.Step(w.step(step.Swap))
	swapped := atomic.CompareAndSwapUint64(w.P, old, next)
	w.Hook.StepDone()
	return swapped
}

// Add is that of core.Word.
//
//go:noinline
func (w Word) Add(delta int64) uint64 {
	w.Hook.Step(w.step(step.Add))
	sum := atomic.AddUint64(w.P, uint64(delta))
	w.Hook.StepDone()
	return sum
}

// Release is a store that follows all earlier loads and stores, and that later loads may pass.
func Release(p *uint64, value uint64) {
	if Plain {
		*p = value
	} else {
		atomic.StoreUint64(p, value)
	}
}

func (w Word) step(op step.Op) step.Step {
	var row uint32
	if offset := w.Hook.NumberOffset; offset != 0 {
		row = *(*uint32)(unsafe.Add(unsafe.Pointer(w.P), -offset))
	}
	return step.Step{Op: op, Row: row, Word: w.P, Addr: uintptr(unsafe.Pointer(w.P)), Size: 8}
}

// callerDepth reaches from a scheduler's Step, through the longest way there, to two calls
// within a protocol.
const callerDepth = 10 //nolint:unused // the assembly reads it

// Words is an array of them, one in every 1<<Spread values.
type Words struct {
	Values []uint64
	Spread uint8
	Hook   *step.Hook
}

// Prefetch starts loading the words at some places, to be read or else written.
func (w Words) Prefetch(places []int32, write bool) {
	if len(places) == 0 {
		return
	}
	if w.Hook != nil {
		for _, i := range places {
			w.Hook.Note(step.Step{Op: step.Prefetch, Addr: Addr(&w.Values[int(i)<<w.Spread]), Flags: step.Writes.If(write)})
		}
		return
	}
	var lines [32]uintptr
	for first, shift := Addr(&w.Values[0]), (w.Spread+3)&63; len(places) > 0; {
		n := min(len(places), len(lines))
		for j, i := range places[:n] {
			lines[j] = first + uintptr(i)<<shift
		}
		if places = places[n:]; write {
			prefetch(nil, lines[:n])
		} else {
			prefetch(lines[:n], nil)
		}
	}
}

// LoadAll is that of core.Words.
func (w Words) LoadAll(places []int32, values []uint64) {
	words, spread := w.Values, w.Spread&7
	if values = values[:len(places)]; w.Hook != nil {
		w.Prefetch(places, false)
		for n, i := range places {
			values[n] = Word{&words[int(i)<<spread], w.Hook}.Load()
		}
		return
	}
	if spread == 0 { // a shift by a variable would be a third of the loop
		for n, i := range places {
			values[n] = atomic.LoadUint64(&words[i])
		}
		return
	}
	for n, i := range places {
		values[n] = atomic.LoadUint64(&words[int(i)<<spread])
	}
}
