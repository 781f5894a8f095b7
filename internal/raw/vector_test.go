package raw

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestCopyMovesExactlyItsBytes(t *testing.T) {
	src := make([]byte, mostVectorCopy+100)
	for i := range src {
		src[i] = byte(1 + i%251)
	}
	for size := range src {
		got, want := make([]byte, size+128), make([]byte, size+128)
		Copy(got[61:], src[:size])
		if copy(want[61:], src[:size]); !bytes.Equal(got, want) {
			t.Fatalf("a copy of %d bytes is wrong", size)
		}
	}
}

func TestSumAndAddToEachTakeEveryWord(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := range 70 {
		words, delta, sum := make([]uint64, n+1), rng.Uint64(), uint64(0)
		for i := range words {
			words[i] = rng.Uint64()
		}
		want := slices.Clone(words)
		for i := range n {
			sum, want[i] = sum+want[i], want[i]+delta
		}
		got := Sum(words[:n])
		if AddToEach(words[:n], delta); got != sum || !slices.Equal(words, want) {
			t.Fatalf("of %d words the sum is %d, want %d; they become %v, want %v", n, got, sum, words, want)
		}
	}
}
