// Package seed derives independent sequences of random numbers from a run's one seed.
// Each part of the data, each transaction and each worker has its own sequence, so the
// numbers do not depend on which thread asks, or when.
package seed

import "math/rand/v2"

// A Use is what a sequence is for.
type Use uint64

// The uses of a run's seed.
const (
	Loading Use = iota + 1
	Generating
	Workers
	Timing
)

// Set points source at the n-th sequence for one use of the seed.
func Set(source *rand.PCG, seed uint64, use Use, n uint64) {
	high := Mix(seed + uint64(use)*0x9e3779b97f4a7c15)
	source.Seed(high, Mix(high+n))
}

// Mix scrambles the bits of x, with the finalizer of SplitMix64.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
