package index

import (
	"sync/atomic"

	"github.com/contend-db/contend/internal/raw"
)

// A shard is the B+tree of the keys with one prefix.
type shard struct {
	root      atomic.Pointer[node]
	low, high uint64 // its first and last key
	number    uint64
	_         [raw.Line - 32]byte

	latch latch  // held to change a leaf, and read to be sure of what one lacks
	run   uint64 // the first key that has not come in order from the shard's start
	last  span   // the one that the last Add went to
	next  int    // the place in it after that Add's
}

func (s *shard) init(number, low, high uint64, leaves *supply) {
	l := leaves.take(number, smallLeaf)
	s.number, s.low, s.high = number, low, high
	s.run, s.last, s.next = low, span{low, high, l}, 0
	var c children
	c.insert(0, low, nil, l)
	s.root.Store(c.node(0, 1, leaves.pool(number)))
}

func (s *shard) find(key uint64) (sp span) {
	sp.low, sp.high, sp.leaf = s.root.Load().find(key, s.low, s.high)
	return sp
}

// guess returns the slot that holds the key if its leaf's keys are dense.
func (s *shard) guess(key uint64) Hint {
	low, _, l := s.root.Load().find(key, s.low, s.high)
	if key-low < uint64(len(l)) {
		return Hint{&l[key-low]}
	}
	return Hint{&l[len(l)/2-1]} // where a search starts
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
	i := s.last.leaf.searchFrom(s.next, key)
	if old := s.last.leaf.at(i, key); old != 0 {
		return old
	}
	for s.last.leaf.full() { // a large leaf that keys land inside is halved until it has room
		s.split(key, i, leaves)
		i = s.last.leaf.search(key)
	}
	s.last.leaf.insert(i, key, ref)
	s.next = i + 1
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
	root, second := s.root.Load().insert(right.low, right.leaf, leaves.pool(s.number))
	if second != nil {
		c := children{inner: true}
		c.insert(0, s.low, root, nil)
		c.insert(1, second.lows[0], second, nil)
		root = c.node(0, 2, leaves.pool(s.number))
	}
	s.root.Store(root)
	for j := range moved {
		moved[j].tag.Store(empty)
	}
	s.last = left
	if key >= right.low {
		s.last = right
	}
}

// collect appends the entries from first to last, until out is at its capacity.
func (s *shard) collect(first, last uint64, out []Entry) (filled []Entry) {
	s.latch.read(func() { filled = s.tryCollect(first, last, out) })
	return filled
}

// tryCollect is right only if no writer overlaps it.
func (s *shard) tryCollect(first, last uint64, out []Entry) []Entry {
	lo, hi := max(min(first, last), s.low), min(max(first, last), s.high)
	for lo <= hi && len(out) < cap(out) {
		if first <= last {
			sp := s.find(lo)
			out = sp.leaf.appendUp(out, lo, hi)
			lo = sp.high + 1
			continue
		}
		sp := s.find(hi)
		out = sp.leaf.appendDown(out, hi, lo)
		if sp.low <= lo {
			break
		}
		hi = sp.low - 1
	}
	return out
}

// each visits every entry. It needs a quiet point.
func (s *shard) each(visit func(key, ref uint64)) {
	for key := s.low; key <= s.high; {
		sp := s.find(key)
		for i := 0; i < len(sp.leaf) && sp.leaf[i].tag.Load() != empty; i++ {
			entry := sp.leaf[i].entry()
			visit(entry.Key, entry.Ref)
		}
		key = sp.high + 1
	}
}

// remove deletes a key, and reports whether the shard is now empty. An empty shard keeps
// one leaf. It needs a quiet point.
func (s *shard) remove(key uint64, leaves *supply) (emptied bool) {
	l := s.find(key).leaf
	i := l.search(key)
	if l.at(i, key) == 0 {
		return false
	}
	l.remove(i)
	if !l.empty() {
		return false
	}
	root := s.root.Load().remove(key, leaves.pool(s.number))
	if root == nil {
		return true
	}
	for len(root.nodes) == 1 {
		root = root.nodes[0].Load()
	}
	s.root.Store(root)
	s.last = s.find(key)
	leaves.release(s.number, l)
	return s.empty()
}

func (s *shard) empty() bool {
	return s.last.low == s.low && s.last.high == s.high && s.last.leaf.empty()
}
