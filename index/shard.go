package index

import (
	"sync"
	"sync/atomic"

	"github.com/google/btree"

	"github.com/contend-db/contend/internal/raw"
)

// A shard is a B+tree: a google/btree whose items are leaves.
//
// That library has no locking, and a latch that readers take would bounce between
// cores. So a tree that has been published never changes: a split, which is rare,
// edits a copy-on-write clone and publishes that.
type shard struct {
	tree atomic.Pointer[btree.BTreeG[span]]
	high uint64 // its last key
	_    [raw.Line - 16]byte

	mu   sync.RWMutex // held to change a leaf, and to be sure of what one lacks
	run  uint64       // the first key that has not come in order from the shard's start
	last span         // the one that the last Add went to
	_    [raw.Line - 8]byte
}

// A span is a leaf and the keys that belong in it. A shard's spans cover all keys.
type span struct {
	low, high uint64
	leaf      leaf
}

// below orders spans, and makes a span equal to every key in it.
func below(a, b span) bool { return a.high < b.low }

func only(key uint64) span { return span{low: key, high: key} }

const degree = 16

func (s *shard) init(low, high uint64, l leaf) {
	tree := btree.NewWithFreeListG(degree, below, btree.NewFreeListG[span](0))
	s.last, s.high, s.run = span{low, high, l}, high, low
	tree.ReplaceOrInsert(s.last)
	s.tree.Store(tree)
}

func (s *shard) find(key uint64) span {
	found, _ := s.tree.Load().Get(only(key))
	return found
}

// guess returns the slot that holds the key if the leaf's keys are dense.
func (sp span) guess(key uint64) Hint {
	if key-sp.low < uint64(len(sp.leaf)) {
		return Hint{&sp.leaf[key-sp.low]}
	}
	return Hint{&sp.leaf[len(sp.leaf)/2-1]} // where a search starts
}

func (s *shard) get(key uint64) uint64 {
	if ref := s.find(key).leaf.get(key); ref != 0 {
		return ref
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.find(key).leaf.get(key)
}

func (s *shard) add(key, ref uint64, supply *leaves) uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if key < s.last.low || key > s.last.high {
		s.last = s.find(key)
	}
	i := s.last.leaf.search(key)
	if old := s.last.leaf.at(i, key); old != 0 {
		return old
	}
	for s.last.leaf.full() { // a large leaf that keys land inside is halved until it has room
		s.split(key, i, supply)
		i = s.last.leaf.search(key)
	}
	if s.last.leaf.insert(i, key, ref); key == s.run {
		s.run++
	}
	return ref
}

// split makes room for a key at place i of the last span, and leaves the key's
// span there. Keys that arrive in order leave full leaves behind them.
func (s *shard) split(key uint64, i int, supply *leaves) {
	left, right := s.last, span{low: key, high: s.last.high}
	size := len(left.leaf)
	moved := left.leaf[i:]
	switch {
	case key == s.run && len(moved) == 0:
		size = min(8*size, denseLeaf)
	case left.high == s.high && len(moved) <= 1: // the one may be a key that marks the end
		size = min(2*size, largeLeaf)
	default:
		moved = left.leaf[size/2:]
		right.low = moved[0].entry().Key
		size = max(size/2, smallLeaf)
	}
	right.leaf = supply.take(size)
	for j := range moved {
		right.leaf[j].set(moved[j].tag.Load(), moved[j].ref.Load())
	}
	left.high = right.low - 1
	tree := s.tree.Load().Clone() // writes only to fields that no search reads
	tree.ReplaceOrInsert(left)
	tree.ReplaceOrInsert(right)
	s.tree.Store(tree)
	for j := range moved {
		moved[j].tag.Store(empty)
	}
	if s.last = left; key >= right.low {
		s.last = right
	}
}

// collect appends the entries from first to last, until out is at its capacity.
func (s *shard) collect(first, last uint64, out []Entry) []Entry {
	s.mu.RLock()
	defer s.mu.RUnlock()
	down, lo, hi := first > last, min(first, last), max(first, last)
	visit := func(sp span) bool {
		i, step := sp.leaf.search(first), 1
		if down {
			i, step = sp.leaf.search(first+1)-1, -1
		}
		for ; i >= 0 && i < len(sp.leaf) && len(out) < cap(out); i += step {
			entry := sp.leaf[i].entry()
			if entry.Key < lo || entry.Key > hi { // as an empty slot's is
				break
			}
			out = append(out, entry)
		}
		return len(out) < cap(out) && (last < sp.low || last > sp.high)
	}
	if lo >= s.last.low && hi <= s.last.high {
		visit(s.last) // as after most inserts, which look for the key that follows
	} else if down {
		s.tree.Load().DescendLessOrEqual(only(first), visit)
	} else {
		s.tree.Load().AscendGreaterOrEqual(only(first), visit)
	}
	return out
}

// remove deletes a key, and returns its leaf if that is now empty and out of use.
// It needs a quiet point.
func (s *shard) remove(key uint64) (freed leaf) {
	sp, tree := s.find(key), s.tree.Load()
	if sp.leaf.get(key) == 0 {
		return nil
	}
	if sp.leaf.remove(sp.leaf.search(key)); sp.leaf[0].tag.Load() != empty {
		return nil
	}
	tree.Delete(sp)
	heir, ok := tree.Get(only(sp.high + 1))
	if !ok {
		heir, ok = tree.Get(only(sp.low - 1))
	}
	if ok {
		s.last = span{min(heir.low, sp.low), max(heir.high, sp.high), heir.leaf}
		tree.ReplaceOrInsert(s.last)
	}
	return sp.leaf
}
