package raw

import (
	"unsafe"

	"github.com/contend-db/contend/internal/step"
)

// A scheduler keeps a record for each row that is used, and wants to find it without a search.
// So under a scheduler a row gets a number when it is first used. The number is stored before the
// header, once for each header word. A Word then finds it at a fixed distance:
//
//	number number | word 1  word 0 | image

// RowHook returns the hook for all of a run's rows, which have so many header words. It is nil if h is.
func RowHook(h *step.Hook, headerWords int) *step.Hook {
	if h == nil {
		return nil
	}
	return &step.Hook{Scheduler: h.Scheduler, Coarse: h.Coarse, NumberOffset: 8 * max(headerWords, 1)}
}

// NumberWords is how many words a row takes for its number, under a hook from RowHook.
func NumberWords(h *step.Hook) int {
	if h == nil {
		return 0
	}
	return h.NumberOffset / 8
}

// Number returns the row's number. It needs a hook. A row that is reclaimed and used again keeps it.
func (r Row) Number() uint32 {
	first := unsafe.Add(r.p, -8*r.shape.Header)
	if *(*uint32)(first) == 0 {
		r.number(first)
	}
	return *(*uint32)(first)
}

func (r Row) number(first unsafe.Pointer) {
	hook := r.shape.Hook
	hook.Numbers++
	for offset := 0; offset < hook.NumberOffset; offset += 8 {
		*(*uint32)(unsafe.Add(first, offset)) = hook.Numbers
	}
}
