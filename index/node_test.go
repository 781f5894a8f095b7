package index

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func height(n *node) int {
	if n.nodes == nil {
		return 1
	}
	return 1 + height(n.nodes[0].Load())
}

// One tree grows to three levels of nodes. Long runs of its keys are then deleted and partly
// added again, so that whole subtrees go and their neighbours take over their keys.
func TestATallTreeGrowsAndShrinks(t *testing.T) {
	const space = 1 << 17
	rng := rand.New(rand.NewPCG(1, 2))
	ix := newTrees(0, 20)
	defer ix.Close()
	model := map[uint64]bool{}
	add := func(from, length uint64, count int) {
		for range count {
			key := from + rng.Uint64N(length)
			ix.Add(key, key+1)
			model[key] = true
		}
	}
	remove := func(from, length uint64) {
		for key := from; key < from+length; key++ {
			ix.Delete(key)
			delete(model, key)
		}
	}
	check := func() {
		t.Helper()
		var want []Entry
		for _, key := range slices.Sorted(maps.Keys(model)) {
			want = append(want, Entry{key, key + 1})
			if got := ix.Get(key); got != key+1 {
				t.Fatalf("Get(%d) = %d", key, got)
			}
		}
		up := ix.Range(0, MaxKey, make([]Entry, 0, len(want)+1))
		down := ix.Range(MaxKey, 0, make([]Entry, 0, len(want)+1))
		if slices.Reverse(down); !slices.Equal(up, want) || !slices.Equal(down, want) {
			t.Fatalf("the scans up and down give %d and %d entries, which are not the %d that were added", len(up), len(down), len(want))
		}
	}

	add(0, space, 40_000)
	if got := height(ix.shard(0).root.Load()); got < 3 {
		t.Fatalf("the tree has only %d levels", got)
	}
	check()
	for round := range uint64(4) {
		from := round * space / 4
		remove(from, space/4)
		check()
		add(from, space/4, 3000)
		check()
	}
	remove(0, space)
	check()
	if s := ix.shard(0); !s.empty() || height(s.root.Load()) != 1 {
		t.Errorf("with no keys left, the tree has %d levels, and empty says %t", height(s.root.Load()), s.empty())
	}
}

func TestSplitsUseReplacedNodesAgain(t *testing.T) {
	ix, rng := newTrees(0, 40), rand.New(rand.NewPCG(1, 3))
	defer ix.Close()
	const keys = 1000
	perRound := testing.AllocsPerRun(50, func() {
		for range keys {
			ix.Add(rng.Uint64N(1<<40), 1)
		}
		ix.Trim()
	})
	if perRound > keys/100 {
		t.Errorf("%d adds make %v allocations", keys, perRound)
	}
}
