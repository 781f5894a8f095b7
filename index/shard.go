package index

import (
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
	// newest is the span that the last split made. Most scans follow an insert there, and
	// so need not search the tree.
	newest atomic.Pointer[span]
	high   uint64 // its last key
	number uint64
	_      [raw.Line - 32]byte

	latch latch  // held to change a leaf, and read to be sure of what one lacks
	run   uint64 // the first key that has not come in order from the shard's start
	last  span   // the one that the last Add went to
	_     [raw.Line - 56]byte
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

func (s *shard) init(number, low, high uint64, l leaf) {
	tree := btree.NewWithFreeListG(degree, below, btree.NewFreeListG[span](0))
	s.number, s.last, s.high, s.run = number, span{low, high, l}, high, low
	s.newest.Store(new(s.last))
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
	ref := s.find(key).leaf.get(key)
	if ref == 0 { // the key may only have been on the move
		s.latch.read(func() { ref = s.find(key).leaf.get(key) })
	}
	return ref
}

func (s *shard) add(key, ref uint64, leaves *supply) uint64 {
	s.latch.lock()
	defer s.latch.unlock()
	if key < s.last.low || key > s.last.high {
		s.last = s.find(key)
	}
	i := s.last.leaf.search(key)
	if old := s.last.leaf.at(i, key); old != 0 {
		return old
	}
	for s.last.leaf.full() { // a large leaf that keys land inside is halved until it has room
		s.split(key, i, leaves)
		i = s.last.leaf.search(key)
	}
	s.last.leaf.insert(i, key, ref)
	if key == s.run {
		s.run++
	}
	return ref
}

// split makes room for a key at place i of the last span, and leaves the key's
// span there. Keys that arrive in order leave full leaves behind them.
func (s *shard) split(key uint64, i int, leaves *supply) {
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
	right.leaf = leaves.take(s.number, size)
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
	s.last = left
	if key >= right.low {
		s.last = right
	}
	s.newest.Store(new(s.last))
}

// collect appends the entries from first to last, until out is at its capacity.
func (s *shard) collect(first, last uint64, out []Entry) (filled []Entry) {
	s.latch.read(func() { filled = s.tryCollect(first, last, out) })
	return filled
}

// tryCollect is right only if no writer overlaps it.
func (s *shard) tryCollect(first, last uint64, out []Entry) []Entry {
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
	if newest := s.newest.Load(); lo >= newest.low && hi <= newest.high {
		visit(*newest)
	} else if down {
		s.tree.Load().DescendLessOrEqual(only(first), visit)
	} else {
		s.tree.Load().AscendGreaterOrEqual(only(first), visit)
	}
	return out
}

// remove deletes a key, and reports whether the shard is now empty. An empty shard keeps
// one leaf. It needs a quiet point.
func (s *shard) remove(key uint64, leaves *supply) (emptied bool) {
	sp, tree := s.find(key), s.tree.Load()
	if sp.leaf.get(key) == 0 {
		return false
	}
	sp.leaf.remove(sp.leaf.search(key))
	if !sp.leaf.empty() || tree.Len() == 1 {
		return sp.leaf.empty()
	}
	// A neighbour takes over the empty leaf's keys.
	tree.Delete(sp)
	heir, ok := tree.Get(only(sp.high + 1))
	if !ok {
		heir, _ = tree.Get(only(sp.low - 1))
	}
	s.last = span{min(heir.low, sp.low), max(heir.high, sp.high), heir.leaf}
	s.newest.Store(new(s.last))
	tree.ReplaceOrInsert(s.last)
	leaves.release(s.number, sp.leaf)
	return s.empty()
}

func (s *shard) empty() bool { return s.tree.Load().Len() == 1 && s.last.leaf.empty() }
