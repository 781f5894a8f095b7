package items

import (
	"math/bits"

	"github.com/contend-db/contend/cc/internal/deal"
	"github.com/contend-db/contend/core"
)

// hash returns a key's bucket, and further bits for its place in that bucket's hash table.
func hash(a core.Access, buckets int) (bucket, rest uint64) {
	h := uint64(a.Key()) * 0x9e3779b97f4a7c15
	return bits.Mul64((h^h>>32)*0xd6e8feb86659fd93, uint64(buckets))
}

// sortIntoBuckets is a counting sort of one share's accesses. It fills in start for the
// share's transactions.
func (t *Table) sortIntoBuckets(s *share, txns [][]core.Access, start []int32) {
	// One array serves three times, each one place further to the left: for the buckets'
	// sizes, then for the next free place in each, and at last for their bounds.
	s.bounds = deal.Zeroed(s.bounds, t.buckets+2)
	sizes, next := s.bounds[2:], s.bounds[1:]

	places, at := t.places, s.first
	for i, txn := range txns {
		start[i] = at
		for _, a := range txn {
			bucket, _ := hash(a, len(sizes))
			sizes[bucket]++
			places[at] = int32(bucket) // until the place is known
			at++
		}
	}
	s.bounds[0], s.bounds[1] = s.first, s.first
	for b := 2; b < len(s.bounds); b++ {
		s.bounds[b] += s.bounds[b-1]
	}
	sorted, at := t.sorted, s.first
	// Other cores read these lines in the last batch. Taking them back in order is much
	// quicker than taking them one scattered store at a time.
	clear(sorted[s.first : s.first+s.accesses])
	for _, txn := range txns {
		for _, a := range txn {
			bucket := places[at]
			place := next[bucket]
			next[bucket]++
			sorted[place], places[at] = a, place
			at++
		}
	}
}

// A cell is what a bucket's hash table knows of one key.
type cell struct {
	key   uint64 // plus one, so that zero is an empty cell
	facts int32
	item  int32 // its number within the bucket, from 1, once it is an item
}

// The facts of a key. It is an item once it has all three.
const (
	seen = 1 << iota
	seenTwice
	written
)

// numberBucket finds the items of one bucket, and returns the bucket's number of accesses.
//
// Whether a key is new, or has just become an item, is as unpredictable as a coin toss. A
// branch on it would be mispredicted half the time, so these loops use arithmetic instead.
func (t *Table) numberBucket(own *share, bucket int) (accesses int) {
	for i := range t.shares {
		accesses += int(t.shares[i].bounds[bucket+1] - t.shares[i].bounds[bucket])
	}
	width := bits.Len(uint(accesses + accesses/2))
	own.cells = deal.Zeroed(own.cells, 1<<width)
	cells, found := own.cells, int32(0)
	for i := range t.shares {
		from, to := t.shares[i].bounds[bucket], t.shares[i].bounds[bucket+1]
		cellOf := t.itemOf[from:to] // until the items' numbers are known
		for j, a := range t.sorted[from:to] {
			_, rest := hash(a, t.buckets)
			key, at := uint64(a.Key())+1, int(rest>>((64-width)&63))
			for hasOtherKey(&cells[at], key) {
				at = (at + 1) & (len(cells) - 1)
			}
			c := &cells[at]
			facts := withAccess(c.facts, a)
			becameItem := oneIfItem(facts) - oneIfItem(c.facts)
			found += becameItem
			c.key, c.facts = key, facts
			c.item += found * becameItem
			cellOf[j] = int32(at)
		}
	}
	before := int32(t.count.Add(int64(found))) - found
	for i := range t.shares {
		itemOf := t.itemOf[t.shares[i].bounds[bucket]:t.shares[i].bounds[bucket+1]]
		for j, at := range itemOf {
			item := cells[at].item
			itemOf[j] = item + before*oneIfPositive(item)
		}
	}
	return accesses
}

// hasOtherKey is one comparison, where "not empty and not this key" would be two.
func hasOtherKey(c *cell, key uint64) bool { return min(c.key, c.key^key) != 0 }

// withAccess returns a key's facts after one more access to it.
func withAccess(facts int32, a core.Access) int32 {
	seenBefore, writes := facts&seen, int32(a&1)
	return facts | seen | seenBefore*seenTwice | writes*written
}

// oneIfItem relies on the three facts being the lowest bits: adding one then carries into
// the fourth only if all are set.
func oneIfItem(facts int32) int32 { return (facts + 1) >> 3 }

// oneIfPositive takes the sign bit of -n, for an n that is not negative.
func oneIfPositive(n int32) int32 { return int32(uint32(-n) >> 31) }
