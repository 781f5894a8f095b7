package core

import (
	"sync/atomic"

	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// CacheLine is the size of a cache line in bytes, for padding and for [Word.Guards].
const CacheLine = raw.Line

// A Word is a handle on a 64-bit variable that workers share. Its operations
// are atomic and sequentially consistent, and the deterministic scheduler may
// switch workers before and after each.
type Word raw.Word

// Load returns the value.
func (w Word) Load() uint64 {
	if w.Hook != nil {
		return raw.Word(w).Load()
	}
	return atomic.LoadUint64(w.P)
}

// Store sets the value.
func (w Word) Store(value uint64) {
	if w.Hook != nil {
		raw.Word(w).Store(value)
		return
	}
	atomic.StoreUint64(w.P, value)
}

// Release is a quicker Store, for letting a lock go. Whoever sees the value also sees all that the
// worker wrote before. But the worker's later loads of other words may take effect before it does.
func (w Word) Release(value uint64) {
	if w.Hook != nil {
		raw.Word(w).Store(value)
	} else {
		raw.Release(w.P, value)
	}
}

// CompareAndSwap sets the value to next if it is old, and reports whether it was.
func (w Word) CompareAndSwap(old, next uint64) bool {
	if w.Hook != nil {
		return raw.Word(w).CompareAndSwap(old, next)
	}
	return atomic.CompareAndSwapUint64(w.P, old, next)
}

// Add adds delta and returns the new value.
func (w Word) Add(delta int64) uint64 {
	if w.Hook != nil {
		return raw.Word(w).Add(delta)
	}
	return atomic.AddUint64(w.P, uint64(delta))
}

// Guards reports that the worker, which holds this word as a latch, uses so many bytes of plain
// memory behind it. Simulated cores charge for fetching them from the latch's last holder, and
// real ones ignore it.
func (w Word) Guards(bytes int) {
	w.Hook.Tell(step.Step{Op: step.Share, Addr: raw.Addr(w.P), Size: bytes, Flags: step.Writes})
}

// Words is an array of shared variables, from [Env].
type Words raw.Words

// Named gives the words a name, such as "the commit counter", and returns them. Explanations and
// profiles of simulated runs use it. Without one, words are known by the line that made them.
func (w Words) Named(name string) Words {
	if len(w.Values) > 0 {
		w.Hook.NameWords(raw.Addr(&w.Values[0]), name)
	}
	return w
}

// Len returns the number of words.
func (w Words) Len() int { return len(w.Values) >> w.Spread }

// At returns word i.
func (w Words) At(i int) Word { return Word{P: &w.Values[i<<(w.Spread&7)], Hook: w.Hook} }

// Prefetch starts loading the words at these places into the cache.
func (w Words) Prefetch(places []int32) { raw.Words(w).Prefetch(places, false) }

// LoadAll loads the words at these places into values, one after another. It is quicker than
// a loop of Load, and its cache misses overlap.
func (w Words) LoadAll(places []int32, values []uint64) { raw.Words(w).LoadAll(places, values) }

// PrefetchToWrite is Prefetch for words that are about to be written. It also takes them from other cores.
func (w Words) PrefetchToWrite(places []int32) { raw.Words(w).Prefetch(places, true) }

// Clear zeroes words from up to to, which no other worker may be using.
func (w Words) Clear(from, to int) { clear(w.Values[from<<w.Spread : to<<w.Spread]) }
