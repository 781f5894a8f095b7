package zipf

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestMatchesTheExactDistribution(t *testing.T) {
	const n, draws = 50, 200_000
	for _, theta := range []float64{0, 1e-9, 0.5, 0.99, 1 - 1e-12, 1, 1.5, 4, MaxTheta} {
		for _, first := range []uint64{0, 7, n - 1} {
			sampler, rng := New(n, theta).From(first), rand.New(rand.NewPCG(1, 2))
			var counts [n]float64
			for range draws {
				counts[sampler.Draw(rng)]++
			}
			var weights [n]float64
			total := 0.0
			for r := first; r < n; r++ {
				weights[r] = math.Pow(float64(r+1)/float64(first+1), -theta)
				total += weights[r]
			}
			for r, weight := range weights {
				if want := draws * weight / total; math.Abs(counts[r]-want) > 5*math.Sqrt(want)+0.5 {
					t.Errorf("theta %v from %d: rank %d came %v times, want %.0f", theta, first, r, counts[r], want)
				}
			}
		}
	}
}

func TestScatterIsABijection(t *testing.T) {
	for n := uint64(1); n < 300; n++ {
		scatter, seen := NewScatter(n), map[uint64]bool{}
		for rank := range n {
			if place := scatter.Of(rank); place < n {
				seen[place] = true
			}
		}
		if uint64(len(seen)) != n {
			t.Fatalf("%d ranks reach %d places", n, len(seen))
		}
	}
}
