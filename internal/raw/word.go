package raw

import (
	"unsafe"

	"github.com/contend-db/contend/internal/step"
)

// A Word is a 64-bit atomic variable.
type Word struct {
	P    *uint64
	Hook *step.Hook
}

// Announce tells the scheduler of the operation that is about to happen.
//
//go:noinline
func (w Word) Announce(op step.Op) {
	var row uint32
	if offset := w.Hook.NumberOffset; offset != 0 {
		row = *(*uint32)(unsafe.Add(unsafe.Pointer(w.P), -offset))
	}
	w.Hook.Step(step.Step{Op: op, Row: row, Word: w.P, Addr: uintptr(unsafe.Pointer(w.P)), Size: 8})
}

// Words is an array of them, one in every 1<<Spread values.
type Words struct {
	Values []uint64
	Spread uint8
	Hook   *step.Hook
}
