package raw

import "unsafe"

// An Op is a kind of step that a worker takes.
type Op uint8

// The steps at which a Scheduler may switch workers.
const (
	OpLoad    Op = iota // atomic read of a word
	OpStore             // atomic write of a word
	OpSwap              // compare-and-swap on a word
	OpAdd               // atomic addition to a word
	OpCopy              // half of a copy out of a row
	OpInstall           // half of a copy into a row
	OpPause             // one turn of a waiting loop
	OpBackOff           // one turn of the delay before a retry
	OpBegin             // the five protocol calls
	OpRead
	OpWrite
	OpCommit
	OpAbort
	OpIndex // a search of an ordered index
	OpDone  // a transaction has reached its outcome
	OpIdle  // no step: the worker is not running
	OpClock // no step: the protocol reads the clock. See Hook.Note

	// These only cost time, and only a Timed scheduler is told of them.
	OpFetch    // finding a row and bringing it into the cache
	OpInsert   // making a row
	OpTouch    // reading or writing a row's own image
	OpUse      // a procedure's work on an image
	OpUndo     // a whole copy of an image
	OpWork     // Size items of a planner's work
	OpShare    // using Size bytes of a shared structure, such as a lock queue or an index node
	OpExchange // reading Size bytes that all the other workers have written
	OpExpect   // free: an OpFetch of the row is coming, which lets the host overlap its own cache misses
)

// A Step is what a worker is about to do.
type Step struct {
	Op         Op
	Word       *uint64 // of an atomic operation
	Addr       uintptr // of the memory that it touches, if any
	Size       int     // in bytes; for OpBackOff, the nanoseconds that are left
	Header     int     // the row's header words, for OpRead, OpWrite and OpFetch
	Writes     bool
	OwnsHeader bool   // an OpFetch that takes the first line for writing in any case
	Demand     bool   // an OpFetch that is not a prefetch, so the worker waits for all of it
	Key        uint64 // the row; for OpBegin and OpDone, the position in the stream; for OpFetch, the bytes of all rows
}

// A Scheduler runs workers one step at a time, in place of real threads.
type Scheduler interface {
	// Parallel runs job once for each worker and returns when all are done.
	// If they cannot finish it calls giveUp, which makes them unwind.
	Parallel(workers int, job func(worker int), giveUp func())
	// Step returns when the calling worker may take the step.
	Step(Step)
	// Now is the calling worker's clock, in nanoseconds.
	Now() int64
	// Timed reports whether that clock models real time, or only counts steps.
	Timed() bool
}

// BarrierFanOut is the number of children that a worker has in the tree of a barrier.
const BarrierFanOut = 4

// Unwind is the panic that takes a worker out of a halted run.
type Unwind struct {
	Forced bool // it would not have left by itself
}

// A Hook connects memory to a Scheduler. It is nil on real threads, where the
// seam costs one predictable branch.
type Hook struct {
	Scheduler
	Priced bool // what Timed returns
}

// A Notetaker is a Scheduler that wants to know what a step touches besides its own word.
type Notetaker interface{ Note(Step) }

// Note tells a Notetaker that the step in progress has read the clock (OpClock), been handed a
// row's own image (OpTouch), or looked a key up (OpFetch), which may have made its row
// (OpInsert). The worker goes straight on. h may be nil.
func (h *Hook) Note(step Step) {
	if h != nil && !h.Priced {
		h.note(step)
	}
}

func (h *Hook) note(step Step) {
	if notetaker, ok := h.Scheduler.(Notetaker); ok {
		notetaker.Note(step)
	}
}

// Share charges virtual cores for using size bytes of a shared structure. name tells it from
// others, and need not be an address. h may be nil.
func (h *Hook) Share(name uintptr, size int, writes bool) {
	if h != nil && h.Priced {
		h.Step(Step{Op: OpShare, Addr: name, Size: size, Writes: writes})
	}
}

// Exchange charges virtual cores for reading size bytes that all the other workers have
// written, as a planner does between two passes. h may be nil.
func (h *Hook) Exchange(size int) {
	if h != nil && h.Priced {
		h.Step(Step{Op: OpExchange, Size: size})
	}
}

// A Word is a 64-bit atomic variable.
type Word struct {
	P    *uint64
	Hook *Hook
}

// Announce tells the scheduler of the operation that is about to happen.
//
//go:noinline
func (w Word) Announce(op Op) {
	w.Hook.Step(Step{Op: op, Word: w.P, Addr: uintptr(unsafe.Pointer(w.P)), Size: 8})
}

// Words is an array of them, one in every 1<<Spread values.
type Words struct {
	Values []uint64
	Spread uint8
	Hook   *Hook
}
