package sim

import (
	"iter"
	"math/bits"
)

// A workerSet has a bit for each worker. It holds the first 64 itself, and workerSets holds any
// others. So it has no pointers, and the collector need not visit millions of them.
type workerSet struct {
	low  uint64
	high uint32 // its number in workerSets, or zero if it has no bits there
}

// workerSets holds the bits of the workers from 64 on, for all sets.
type workerSets struct {
	words int      // for each set
	bits  []uint64 // set number zero stays empty
}

func newWorkerSets(workers int) workerSets {
	words := (workers - 1) / 64
	return workerSets{words, make([]uint64, words)}
}

func (all *workerSets) high(s workerSet) []uint64 {
	return all.bits[int(s.high)*all.words:][:all.words]
}

// with, without and emptied change a set, and return what is to stand for it.
func (all *workerSets) with(s workerSet, id int) workerSet {
	if id >= 64 {
		return all.withHigh(s, id)
	}
	s.low |= 1 << (id & 63)
	return s
}

func (all *workerSets) withHigh(s workerSet, id int) workerSet {
	if s.high == 0 {
		s.high = uint32(len(all.bits) / all.words)
		all.bits = append(all.bits, make([]uint64, all.words)...)
	}
	all.high(s)[id/64-1] |= 1 << (id % 64)
	return s
}

func (all *workerSets) without(s workerSet, id int) workerSet {
	if id < 64 {
		s.low &^= 1 << (id & 63)
	} else {
		all.high(s)[id/64-1] &^= 1 << (id % 64)
	}
	return s
}

func (all *workerSets) emptied(s workerSet) workerSet {
	if s.high != 0 {
		clear(all.high(s))
	}
	return workerSet{high: s.high}
}

func (all *workerSets) has(s workerSet, id int) bool {
	if id < 64 {
		return s.low&(1<<(id&63)) != 0
	}
	return all.high(s)[id/64-1]&(1<<(id%64)) != 0
}

func (all *workerSets) count(s workerSet) int {
	n := bits.OnesCount64(s.low)
	if s.high != 0 {
		for _, word := range all.high(s) {
			n += bits.OnesCount64(word)
		}
	}
	return n
}

// meet reports whether two sets have a worker in common.
func (all *workerSets) meet(a, b workerSet) bool {
	common := a.low & b.low
	if a.high != 0 {
		for i, word := range all.high(a) {
			common |= word & all.high(b)[i]
		}
	}
	return common != 0
}

// inside reports whether all of a is in b.
func (all *workerSets) inside(a, b workerSet) bool {
	outside := a.low &^ b.low
	if a.high != 0 {
		for i, word := range all.high(a) {
			outside |= word &^ all.high(b)[i]
		}
	}
	return outside == 0
}

// each yields a set's workers, in order.
func (all *workerSets) each(s workerSet) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := 0, s.low; ; i, word = i+1, all.high(s)[i] {
			for ; word != 0; word &= word - 1 {
				if !yield(64*i + bits.TrailingZeros64(word)) {
					return
				}
			}
			if i == all.words {
				return
			}
		}
	}
}
