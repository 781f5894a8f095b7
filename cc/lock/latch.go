package lock

import (
	"math/bits"

	"github.com/contend-db/contend/core"
)

// Latches guard the buckets of a hash table over rows. Each is a ticket lock, so it is fair. If
// its waiters raced for it instead, one could starve, and each release would move the cache line
// to every one of them.
type Latches struct{ words core.Words }

// A latch is two words on a cache line of their own.
const latchWords = core.CacheLine / 8

// NewLatches makes the latches of so many buckets.
func NewLatches(env core.Env, buckets int) Latches {
	return Latches{env.Words(latchWords * buckets).Named("the queues and their latches")}
}

// A Latch is one that is held.
type Latch struct {
	serving core.Word
	turn    uint64
}

// Acquire waits for the latch of a row's bucket.
func (l Latches) Acquire(w core.Worker, row core.Row) (bucket int, held Latch) {
	i, _ := bits.Mul64(uint64(row.Key())*0x9e3779b97f4a7c15, uint64(l.words.Len()/latchWords))
	next, serving := l.words.At(latchWords*int(i)), l.words.At(latchWords*int(i)+1)
	turn := next.Add(1) - 1
	for serving.Load() != turn {
		w.Pause(core.Wait{For: "the latch of the lock queue", Row: row, Unbounded: true})
	}
	return int(i), Latch{serving, turn}
}

// Guards says how many bytes the bucket has. Simulated cores charge for fetching them from the
// last worker that held the latch.
func (l Latch) Guards(bytes int) { l.serving.Guards(bytes) }

// Release lets the next waiter in.
func (l Latch) Release() { l.serving.Store(l.turn + 1) }
