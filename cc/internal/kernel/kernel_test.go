package kernel

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
)

// results has all that the loops have made of one list of accesses.
type results struct {
	tags, sorted, cells, found, items []uint32
	bucketOf, places, gathered        []int32
}

// pass takes accesses through every loop, with one hash table for all buckets.
func pass(accesses []core.Access, buckets int) (r results) {
	n := len(accesses)
	r.tags, r.bucketOf = make([]uint32, n), make([]int32, n)
	Hash(accesses, buckets, r.tags, r.bucketOf)
	next := make([]int32, buckets+1)
	Count(r.bucketOf, next[1:])
	for b := range buckets {
		next[b+1] += next[b]
	}
	r.places, r.sorted = slices.Clone(r.bucketOf), make([]uint32, n)
	Scatter(r.tags, r.places, next, r.sorted)
	r.items, r.cells, r.found = slices.Clone(r.sorted), make([]uint32, 128), make([]uint32, n)
	r.found = r.found[:Insert(r.items, r.cells, r.found)]
	Number(r.cells, r.found, 1)
	LookUp(r.items, r.cells)
	r.gathered = make([]int32, n+Lanes)
	r.gathered = r.gathered[:Gather(r.places, r.items, r.gathered)]
	return r
}

// The lengths cover every remainder of a vector, and the table gets nearly full.
func TestTheTwinsAgreeWithThePlainForms(t *testing.T) {
	if !hasTwins {
		t.Skip("this build or CPU has only the plain forms")
	}
	defer func() { hasTwins = true }()
	rng, items := rand.New(rand.NewPCG(1, 1)), 0
	for round := range 5000 {
		keys := make([]core.Key, 1+rng.IntN(200))
		for i := range keys {
			keys[i] = core.Key(rng.Uint64() >> (1 + rng.IntN(63)))
		}
		accesses := make([]core.Access, round%128)
		for i := range accesses {
			accesses[i] = keys[rng.IntN(len(keys))].Reading() | core.Access(rng.IntN(2))
		}
		buckets := []int{1, 7, 512, core.MaxWorkers}[rng.IntN(4)]
		hasTwins = true
		got := pass(accesses, buckets)
		hasTwins = false
		if want := pass(accesses, buckets); !reflect.DeepEqual(got, want) {
			t.Fatalf("for %v in %d buckets the twins give\n%+v, and the plain forms\n%+v", accesses, buckets, got, want)
		}
		items += len(got.found)
	}
	if items < 5000 {
		t.Errorf("there were only %d items, which proves little", items)
	}
}

// Keys are often regular, and a hash that did badly on some pattern would join their items.
func TestRegularKeysFillTheBucketsEvenlyAndSeldomShareATag(t *testing.T) {
	const n, buckets = 1 << 16, 16
	for name, keyOf := range map[string]func(i uint64) core.Key{
		"dense":      func(i uint64) core.Key { return core.Key(i) },
		"strided":    func(i uint64) core.Key { return core.Key(i << 20) },
		"high":       func(i uint64) core.Key { return core.Key(i << 40) },
		"in fields":  func(i uint64) core.Key { return core.Key(i&255 | i>>8&15<<32 | i>>12<<44) },
		"all tables": func(i uint64) core.Key { return core.NewKey(int(i%core.MaxTables), i/core.MaxTables) },
	} {
		accesses := make([]core.Access, n)
		for i := range accesses {
			accesses[i] = keyOf(uint64(i)).Reading()
		}
		tags, bucketOf, sizes := make([]uint32, n), make([]int32, n), make([]int32, buckets)
		Hash(accesses, buckets, tags, bucketOf)
		Count(bucketOf, sizes)
		distinct := map[[2]uint32]bool{}
		for i, tag := range tags {
			distinct[[2]uint32{tag, uint32(bucketOf[i])}] = true
		}
		if len(distinct) < n-5 || slices.Max(sizes) > n/buckets*5/4 {
			t.Errorf("%s: %d keys have %d tags, in buckets of %v", name, n, len(distinct), sizes)
		}
	}
}

func TestOrderSortsByKey(t *testing.T) {
	defer func(had bool) { hasTwins = had }(hasTwins)
	rng := rand.New(rand.NewPCG(1, 2))
	for _, hasTwins = range []bool{hasTwins, false} {
		for n := range MostOrdered + 1 {
			txn, order := make([]core.Access, n), make([]int32, n)
			for i := range txn {
				txn[i] = core.Access(rng.Uint64())
			}
			Order(txn, order)
			var got []core.Access
			for _, i := range order {
				got = append(got, txn[i])
			}
			if slices.Sort(txn); !slices.Equal(got, txn) {
				t.Fatalf("%d accesses are in the order %v; with the twin: %t", n, order, hasTwins)
			}
		}
	}
}
