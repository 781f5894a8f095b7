// Package kernel has the innermost loops of package items, in the order in which an access
// passes through them. It also has the sort of protocol ordered.
//
// Each is here in plain Go, which says what it means. A CPU with AVX2 runs a twin in assembly,
// and a test holds the two to the same results. The twins check no bounds, so each function
// says what its caller must make sure of.
//
// Whether a key is new, or is an item, is as unpredictable as a coin toss. A branch on it would
// be mispredicted half the time, so these loops use arithmetic instead.
package kernel

import "github.com/contend-db/contend/core"

// Lanes is the length of a vector.
const Lanes = 8

// A tag is a hash of a key, with these facts in its lowest bits. A key that has all three is an item.
const (
	written = 1 << iota // this is the bit that a core.Access has for it
	seen
	seenTwice

	allFacts = written | seen | seenTwice
	factBits = 3
)

// These are arbitrary odd numbers.
const (
	tagLow, tagHigh       = 0x85ebca6b, 0xc2b2ae35
	bucketLow, bucketHigh = 0x7feb352d, 0x846ca68b
)

// Hash gives each access a tag, and one of so many buckets, up to 65,535. The two are separate
// hashes of its key.
func Hash(txn []core.Access, buckets int, tags []uint32, bucketOf []int32) {
	tags, bucketOf = tags[:len(txn)], bucketOf[:len(txn)]
	if hasTwins && len(txn) >= Lanes {
		hashTwin(txn, buckets, &tags[0], &bucketOf[0])
		return
	}
	for i, a := range txn {
		low, high := uint32(a)>>1, uint32(a>>32)
		tag := low*tagLow + high*tagHigh
		tags[i] = (tag^tag>>15)&^allFacts | seen | uint32(a&written)
		bucketOf[i] = int32((low*bucketLow + high*bucketHigh) >> 16 * uint32(buckets) >> 16)
	}
}

// Count adds up the sizes of the buckets. sizes must have them all.
func Count(bucketOf, sizes []int32) {
	done := wholeVectors(len(bucketOf))
	if done > 0 {
		countTwin(bucketOf[:done], &sizes[0])
	}
	for _, bucket := range bucketOf[done:] {
		sizes[bucket]++
	}
}

// Scatter puts each tag in the next free place of its bucket in sorted, which must have room. Each
// of places is a bucket at first, and becomes that place.
func Scatter(tags []uint32, places, next []int32, sorted []uint32) {
	done := wholeVectors(len(tags))
	if places = places[:len(tags)]; done > 0 {
		scatterTwin(tags[:done], &places[0], &next[0], &sorted[0])
	}
	for i := done; i < len(tags); i++ {
		place := next[places[i]]
		next[places[i]]++
		sorted[place], places[i] = tags[i], place
	}
}

// Insert adds tags to a hash table, and replaces each by the place of its cell. A cell is a tag
// with all the facts of its key, or zero. The number of cells must be a power of two, and more
// than that of the keys. Insert lists the cells that have become items in found, and returns
// how many those are.
func Insert(tags, cells, found []uint32) (n int) {
	mask := uint32(len(cells) - 1)
	if found = found[:len(tags)]; hasTwins && len(tags) > 0 {
		return insertTwin(tags, &cells[0], mask, &found[0])
	}
	for i, tag := range tags {
		at := tag >> factBits & mask
		for min(cells[at], (cells[at]^tag)>>factBits) != 0 { // it is neither empty nor this key's
			at = (at + 1) & mask
		}
		before := cells[at]
		after := before | tag | (before&seen)<<1
		cells[at], tags[i] = after, at
		found[n] = at // the next tag overwrites it, unless it counts
		n += int(oneIfItem(after) - oneIfItem(before))
	}
	return n
}

// oneIfItem relies on a carry: adding one to the facts gives a fourth bit only if all are set.
func oneIfItem(cell uint32) uint32 { return (cell&allFacts + 1) >> factBits }

// Number gives the items that Insert has found the numbers from first on, in place of their
// hashes. They must be below 1<<29.
func Number(cells, found []uint32, first uint32) {
	for i, at := range found {
		cells[at] = (first+uint32(i))<<factBits | allFacts
	}
}

// LookUp replaces each place, which must be within cells, by the number of that cell's item. That
// is zero for a key that is no item.
func LookUp(places, cells []uint32) {
	done := wholeVectors(len(places))
	if done > 0 {
		lookUpTwin(places[:done], &cells[0])
	}
	for i := done; i < len(places); i++ {
		cell := cells[places[i]]
		places[i] = cell >> factBits * oneIfItem(cell)
	}
}

// Gather copies the items at some places to out, leaving out zeros, and returns how many it has
// copied. Every place must be within items. out needs room for Lanes more than there are places,
// and all of that room may be overwritten.
func Gather(places []int32, items []uint32, out []int32) (n int) {
	if out = out[:len(places)+Lanes]; hasTwins && len(places) >= Lanes {
		return gatherTwin(places, &items[0], &out[0])
	}
	for _, place := range places {
		item := items[place]
		out[n] = int32(item) // the next one overwrites a zero
		n += int(-item >> 31)
	}
	return n
}

// wholeVectors returns how many of n things a twin takes, if it takes Lanes at a time.
func wholeVectors(n int) int {
	if !hasTwins {
		return 0
	}
	return n &^ (Lanes - 1)
}
