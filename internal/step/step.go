// Package step has the words for what a worker does, and the scheduler that is told of it.
//
// On real threads there is no scheduler. Each place that would tell one finds a nil [Hook],
// which costs one predictable branch. Under a scheduler the workers take turns, and say two
// kinds of thing:
//
//   - A step is about to happen, and what it finds may depend on who goes first. The scheduler
//     may let other workers run before it.
//   - A note is something else that the worker has done, such as finding a row.
//
// Neither says what anything costs. A scheduler that keeps virtual time has the prices.
package step

// An Op is a kind of step or note.
type Op uint8

// The steps.
const (
	Load    Op = iota // an atomic read of a word
	Store             // an atomic write of a word
	Swap              // a compare-and-swap on a word
	Add               // an atomic addition to a word
	Copy              // half of a copy out of a row
	Install           // half of a copy into a row
	Pause             // one turn of a waiting loop; Key is the time that it waits for, if it says
	BackOff           // one turn of a wait for a time, which is Size nanoseconds away
	Begin             // the five calls of a protocol
	Read
	Write
	Commit
	Abort
	Search // a range search of an ordered index
	// The next four are only for a scheduler that is looking for bugs. See Hook.Coarse.
	Validate // the calls of core.Validator, core.Finisher and core.Decider
	Finished
	Decide
	After // an atomic operation or a copy is over, and the code after it has yet to run
	Done  // a transaction has reached its outcome
	Idle  // no step: the worker is not running
)

// The notes. A Load is a note too, where nothing but speed depends on what it reads.
const (
	Clock     Op = iota + Idle + 1 // the protocol has read the clock
	Table                          // a table was made, for Key rows of Size bytes
	Probe                          // an index was asked for a key
	Enter                          // an index has a new entry for a key
	Expect                         // a row is about to be found, along with others
	Find                           // a row was found by its key, and is being fetched
	Fetch                          // a row that a search has found is being fetched
	Walk                           // a search has read a part of an ordered index
	Put                            // a new row has been put in its index
	Remove                         // a row has been taken out of its index
	Use                            // the procedure has been handed an image
	Duplicate                      // a row's image is being copied out, or saved or overwritten if Writes is set
	Share                          // Size bytes of a shared structure were used, such as a lock's queue
	Keep                           // Size bytes of the protocol's own memory were used; Row is that memory's number
	Prefetch                       // a word is being fetched ahead of its use, for writing if Writes is set
	Make                           // an array of words was made
	Exchange                       // Size bytes were read that all the other workers have written
	Work                           // Size items of work were done on private memory
	Headway                        // an attempt in a dispatched phase is over, and there have not yet been too many
	Planning                       // a planner has been given a batch
	Planned                        // it has planned that batch, of Size accesses
)

// Flags say more about a step.
type Flags uint16

// All but the first four describe a row that is found, fetched or used.
const (
	Writes     Flags = 1 << iota
	Unbounded        // the pause is in a wait that does not count its turns
	Delaying         // the time that is waited for is that of --op-delay
	Idling           // it is that of an arrival
	Ordered          // its index is an ordered one
	Unindexed        // it has no entry in an index: its address follows from its key
	OwnsHeader       // its first cache line is fetched for writing in any case
	Demand           // it is not prefetched, so the worker waits for all of it
	InPlace          // the image is the row's own
)

// If returns the flags if a condition holds, and otherwise none.
func (f Flags) If(holds bool) Flags {
	if holds {
		return f
	}
	return 0
}

// Has reports whether any of some flags is set.
func (f Flags) Has(some Flags) bool { return f&some != 0 }

// A Step is what a worker is about to do, or has done. It has few enough fields to be passed
// in registers.
type Step struct {
	Op    Op
	Flags Flags
	// Row is the number of the row concerned, or zero. Rows are numbered from 1, as they are first used.
	Row    uint32
	Header int32 // the row's header words

	Word *uint64 // of an atomic operation
	Addr uintptr // of the memory that it touches, if any
	Size int     // in bytes, unless the Op says otherwise
	// Key is the row's. For Begin, Decide and Done it is the position in the stream. Where the index
	// is an ordered one, Walk, Put and Remove have that of the row's part of the index.
	Key uint64
}

// A Scheduler runs workers one step at a time, in place of real threads.
type Scheduler interface {
	// Parallel runs job once for each worker and returns when all are done.
	// If they cannot finish it calls giveUp, which makes them unwind.
	Parallel(workers int, job func(worker int), giveUp func())
	// Step returns when the calling worker may take the step.
	Step(Step)
	// Note is told of something else that the calling worker has done.
	Note(Step)
	// Now is the calling worker's clock, in nanoseconds.
	Now() int64
}

// A Hook connects memory to a Scheduler. It is nil on real threads.
type Hook struct {
	Scheduler
	// Coarse spares a scheduler that keeps time the steps that it would pass over: Copy, Install,
	// Validate, Finished, Decide, After, Probe and Enter.
	Coarse bool
	// NumberOffset is set only in the hook of a run's rows. It is how many bytes before a header
	// word its row's number lies.
	NumberOffset int
	// Numbers counts those given out: to rows, or by the other hook to a protocol's own memory.
	Numbers uint32
}

// Tell passes a note on. h may be nil.
func (h *Hook) Tell(note Step) {
	if h != nil {
		h.Note(note)
	}
}

// StepDone lets other workers run between a step and the code that follows it.
func (h *Hook) StepDone() {
	if !h.Coarse {
		h.Step(Step{Op: After})
	}
}

// A Namer is a Scheduler that wants the names of shared words.
type Namer interface {
	// NameWords names the array that starts at an address.
	NameWords(address uintptr, name string)
}

// NameWords passes a name on. h may be nil.
func (h *Hook) NameWords(address uintptr, name string) {
	if h == nil {
		return
	}
	if namer, ok := h.Scheduler.(Namer); ok {
		namer.NameWords(address, name)
	}
}

// A Gambler is a Scheduler that has a say in a protocol's random numbers.
type Gambler interface {
	// Draw returns what the calling worker gets in place of some fair bits.
	Draw(fair uint64) uint64
}

// BarrierFanOut is the number of children that a worker has in the tree of a barrier.
const BarrierFanOut = 4

// Unwind is the panic that takes a worker out of a halted run.
type Unwind struct {
	Forced bool // it would not have left by itself
}
