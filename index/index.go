// Package index maps 64-bit keys to 64-bit row references, concurrently.
//
// An index knows nothing of transactions. Entries are added at any time, and
// removed only at a quiet point, when nobody else uses the index.
package index

import (
	"fmt"

	"github.com/contend-db/contend/internal/raw"
)

// MaxKey is the largest key.
const MaxKey = 1<<63 - 1

// An Index is safe for concurrent use, except where a method says otherwise.
// A reference is never zero.
type Index interface {
	// Get returns the key's reference, or zero.
	Get(key uint64) uint64
	// Add stores ref unless the key has one, and returns the key's reference.
	Add(key, ref uint64) uint64
	// Hint does the part of a Get that seldom misses the cache.
	Hint(key uint64) Hint
	// Mapped is the number of bytes held outside the Go heap.
	Mapped() int64

	// Delete removes the key. It needs a quiet point.
	Delete(key uint64)
	// Each visits every entry, in no set order. It needs a quiet point.
	Each(visit func(key, ref uint64))
	// Trim releases what growth left behind. It needs a quiet point.
	Trim()
	// Close releases everything.
	Close()
}

// A Hint is where a key probably is. It lets a caller prefetch for many keys
// before it reads for any, and is valid until the next quiet point.
type Hint struct{ at *slot }

// Addr is the address to prefetch.
func (h Hint) Addr() uintptr { return raw.Addr(h.at) }

// Get returns the key's reference if it is there. If not, it returns zero, and
// the index has to be asked.
func (h Hint) Get(key uint64) uint64 {
	if h.at.tag.Load() == key+1 {
		if ref := h.at.ref.Load(); h.at.tag.Load() == key+1 {
			return ref
		}
	}
	return 0
}

// An Entry is a key and its reference.
type Entry struct{ Key, Ref uint64 }

// Ordered is an Index that can list a range of keys.
type Ordered interface {
	Index
	// Range appends the entries with keys from first to last, both included,
	// until out is at its capacity. It descends if first is above last. It
	// misses no entry whose Add returned before the call.
	Range(first, last uint64, out []Entry) []Entry
}

// A Kind names an implementation.
type Kind string

// The implementations.
const (
	Hash  Kind = "hash"
	BTree Kind = "btree"
	// Direct is no index at all for the starting rows of a dense table, which lie in an array. New
	// returns the hash index that has every other key.
	Direct Kind = "direct"
)

// Kinds lists the implementations, the default first.
func Kinds() []Kind { return []Kind{Hash, BTree, Direct} }

// Summary describes the implementation in a line.
func (k Kind) Summary() string {
	switch k {
	case BTree:
		return "ordered: a B+tree for each key prefix, with latch-free reads"
	case Direct:
		return "an array of rows for a table with dense keys; other tables get the hash index"
	case Hash:
	}
	return "open addressing with lock-free reads; grows as it fills"
}

// EntryBytes estimates the memory that one entry takes.
func (k Kind) EntryBytes() int {
	if k == BTree {
		return 2*slotBytes + 2 // leaves may be half full
	}
	return slotBytes*100/loadedPercent + 1
}

// New returns an index with room for about so many keys. A BTree index is
// Ordered, and keeps the keys that differ only in their lowest shardBits in
// one tree; zero picks a value that suits dense keys.
func New(kind Kind, keys int, shardBits uint) (Index, error) {
	switch kind {
	case Hash, Direct:
		return newHash(keys), nil
	case BTree:
		return newTrees(keys, shardBits), nil
	}
	return nil, fmt.Errorf("unknown index %q; it is one of %v", kind, Kinds())
}
