package ycsb

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/bench/internal/zipf"
)

// A ranking is the popularity of the records of one partition. Rank 0 is the
// most popular.
type ranking struct {
	n    uint64
	zipf zipf.Sampler
	// Under the hotspot distribution, the first hot ranks get hotShare of draws.
	hot      uint64
	hotShare float64
}

func (y *ycsb) newRanking(n uint64) ranking {
	r := ranking{n: n, zipf: zipf.New(n, y.theta)}
	if y.distribution == hotspot {
		r.hot, r.hotShare = uint64(float64(n)*y.file.hotData), y.file.hotOps
	}
	return r
}

// distinct appends count different ranks to an empty list. A repeat is drawn
// again, so each rank follows the distribution of those that are left.
func (r *ranking) distinct(rng *rand.Rand, count int, ranks []uint64) []uint64 {
	taken := newLookup(count)
	sampler, lowest := r.zipf, uint64(0)
	for repeats := 0; len(ranks) < count; {
		var rank uint64
		switch {
		case r.hot == 0 || r.hot == r.n || repeats > 1000: // or one of the two sets is used up
			rank = sampler.Draw(rng)
		case rng.Float64() < r.hotShare:
			rank = rng.Uint64N(r.hot)
		default:
			rank = r.hot + rng.Uint64N(r.n-r.hot)
		}
		if !taken.has(ranks, rank) {
			ranks = taken.add(ranks, rank)
			repeats = 0
			continue
		}
		repeats++
		if repeats%4 == 0 && taken.has(ranks, lowest) {
			// Under steep skew the taken ranks hold nearly all the weight.
			for taken.has(ranks, lowest) {
				lowest++
			}
			sampler = sampler.From(lowest)
		}
	}
	return ranks
}

// exponentialRanks appends count different ranks below n to an empty list. Rank r
// has weight exp(-rate*r).
func exponentialRanks(rng *rand.Rand, rate float64, n uint64, count int, ranks []uint64) []uint64 {
	taken := newLookup(count)
	for lowest := uint64(0); len(ranks) < count; {
		// Invert the distribution function of the ranks from lowest to n-1.
		weight := -math.Expm1(-rate * float64(n-lowest))
		offset := -math.Log1p(-rng.Float64()*weight) / rate
		if rank := min(lowest+uint64(offset), n-1); !taken.has(ranks, rank) {
			ranks = taken.add(ranks, rank)
		}
		for taken.has(ranks, lowest) {
			lowest++
		}
	}
	return ranks
}

// A lookup finds a number in a list that is being built. It is nil for a short
// list, which is quicker to search than a map.
type lookup map[uint64]bool

func newLookup(length int) lookup {
	if length <= 64 {
		return nil
	}
	return make(lookup, length)
}

func (l lookup) has(list []uint64, n uint64) bool {
	if l == nil {
		return slices.Contains(list, n)
	}
	return l[n]
}

func (l lookup) add(list []uint64, n uint64) []uint64 {
	if l != nil {
		l[n] = true
	}
	return append(list, n)
}
