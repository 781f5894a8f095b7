package index

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/contend-db/contend/internal/seeded"
)

func open(t rapid.TB, kind Kind, keys int, shardBits uint) Index {
	t.Helper()
	ix, err := New(kind, keys, shardBits)
	if err != nil {
		t.Fatal(err)
	}
	return ix
}

func TestBehavesLikeAMap(t *testing.T) {
	for _, kind := range Kinds() {
		t.Run(string(kind), func(t *testing.T) {
			seeded.Check(t, func(t *rapid.T) {
				ix := open(t, kind, 0, rapid.SampledFrom([]uint{3, 8, 0, 64}).Draw(t, "shard bits"))
				defer ix.Close()
				model := map[uint64]uint64{}
				keys := rapid.OneOf(rapid.Uint64Range(0, 60), rapid.Uint64Range(0, 900), rapid.Uint64Range(MaxKey-3, MaxKey))
				// A run of keys fills leaves, which the steps below split and empty.
				step, run := rapid.Uint64Range(1, 3).Draw(t, "step"), rapid.Uint64Range(0, 300).Draw(t, "run")
				for i := range run {
					model[i*step] = ix.Add(i*step, 1000+i)
				}
				from := rapid.Uint64Range(0, 600).Draw(t, "gap")
				for key := range rapid.Uint64Range(0, 400).Draw(t, "gap length") {
					ix.Delete(from + key)
					delete(model, from+key)
				}
				for ref := uint64(1); ref < 200; ref++ {
					key := keys.Draw(t, "key")
					if rapid.IntRange(0, 2).Draw(t, "op") == 0 {
						ix.Delete(key)
						ix.Trim()
						delete(model, key)
					} else {
						if model[key] == 0 {
							model[key] = ref
						}
						if got := ix.Add(key, ref); got != model[key] {
							t.Fatalf("Add(%d) = %d, want %d", key, got, model[key])
						}
					}
					if probe := keys.Draw(t, "probe"); ix.Get(probe) != model[probe] {
						t.Fatalf("Get(%d) = %d, want %d", probe, ix.Get(probe), model[probe])
					} else if got := ix.Hint(probe).Get(probe); got != 0 && got != model[probe] {
						t.Fatalf("the hint for %d gives %d, want %d", probe, got, model[probe])
					}
				}
				listed := map[uint64]uint64{}
				ix.Each(func(key, ref uint64) { listed[key] += ref })
				if !maps.Equal(listed, model) {
					t.Fatalf("Each lists %v, want %v", listed, model)
				}
				if ordered, ok := ix.(Ordered); ok {
					checkRange(t, ordered, model, keys.Draw(t, "first"), keys.Draw(t, "last"))
				}
			})
		})
	}
}

func checkRange(t *rapid.T, ix Ordered, model map[uint64]uint64, first, last uint64) {
	var want []Entry
	for _, key := range slices.Sorted(maps.Keys(model)) {
		if key >= min(first, last) && key <= max(first, last) {
			want = append(want, Entry{key, model[key]})
		}
	}
	if first > last {
		slices.Reverse(want)
	}
	limit := rapid.IntRange(1, 70).Draw(t, "limit")
	want = want[:min(limit, len(want))]
	if got := ix.Range(first, last, make([]Entry, 0, limit)); !slices.Equal(got, want) {
		t.Fatalf("Range(%d, %d) = %v, want %v", first, last, got, want)
	}
}

func TestRacingAddsAgreeWhileItGrows(t *testing.T) {
	const workers, keys = 4, 40_000
	for _, kind := range Kinds() {
		t.Run(string(kind), func(t *testing.T) {
			ix := open(t, kind, 0, 0)
			defer ix.Close()
			var won [workers][keys]uint64
			var wg sync.WaitGroup
			for w := range workers {
				wg.Go(func() {
					for key := range uint64(keys) {
						won[w][key] = ix.Add(key*7, uint64(w+1))
						if got := ix.Get(key * 7); got != won[w][key] {
							t.Errorf("Get(%d) = %d after Add returned %d", key*7, got, won[w][key])
							return
						}
					}
				})
			}
			wg.Wait()
			for w := range workers {
				if won[w] != won[0] {
					t.Errorf("workers 0 and %d disagree on a key's reference", w)
				}
			}
			count := 0
			ix.Each(func(uint64, uint64) { count++ })
			if count != keys {
				t.Errorf("%d entries, want %d", count, keys)
			}
		})
	}
}

func TestReadersSeeEveryKeyWhileLeavesShiftAndSplit(t *testing.T) {
	const keys = 20_000
	ix := open(t, BTree, 0, 0)
	defer ix.Close()
	for key := uint64(0); key < keys; key += 8 {
		ix.Add(key, key+1)
	}
	var wg sync.WaitGroup
	var at atomic.Uint64
	wg.Go(func() {
		for key := range uint64(keys) {
			at.Store(key)
			ix.Add(key^7, key^7+1)
		}
	})
	for key := at.Load(); key < keys-64; key = at.Load() {
		for near := key &^ 7; near < key+40; near += 8 {
			if got, hinted := ix.Get(near), ix.Hint(near).Get(near); got != near+1 || hinted != 0 && hinted != got {
				t.Fatalf("key %d has reference %d, and %d by its hint", near, got, hinted)
			}
		}
	}
	wg.Wait()
}
