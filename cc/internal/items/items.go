// Package items finds the keys that can cause a conflict in a batch, and numbers them. Such
// a key is an item: some transaction writes it, and more than one touches it. A planner can
// then keep what it knows of items in arrays, and can ignore every other key.
//
// One hash table that all workers fill would cost a cache miss for each key. So the work is
// done as in a radix-partitioned hash join, in passes that all workers share:
//
//  1. Each worker counts the accesses of its share of the transactions.
//  2. Each sorts those accesses into buckets, by a hash of the key.
//  3. Each takes some of the buckets. It finds a bucket's items with a private hash table
//     that fits the first-level cache, and notes every access's item.
//
// The time is linear in the batch.
package items

import (
	"github.com/contend-db/contend/cc/internal/deal"
	"github.com/contend-db/contend/core"
)

// A Table holds one batch's items, which are numbered from 1.
type Table struct {
	count core.Word // of the items so far

	// These arrays have the batch's accesses in order, so that those of transaction i lie
	// from start[i] up to start[i+1].
	start  []int32
	places []int32 // where each access has gone in sorted
	// gathered has a transaction's items from start[i] up to end[i], after Gather.
	gathered, end []int32

	// These have the accesses share by share, and within a share bucket by bucket.
	sorted []core.Access
	itemOf []int32 // zero for a key that is no item

	buckets int
	shares  []share // by worker
}

// A share is one worker's part of the work.
type share struct {
	first, accesses int32   // where its transactions' accesses start, and how many they are
	bounds          []int32 // its part of bucket b is sorted[bounds[b]:bounds[b+1]]
	cells           []cell  // its hash table
	_               [8]byte
}

const (
	bucketSize = 1024 // accesses
	maxBuckets = 1024 // sorting into more would miss the cache
)

// New returns a table for a run.
func New(env core.Env) *Table {
	return &Table{count: env.PaddedWords(1).Named("the planner's count of items").At(0), shares: make([]share, env.Workers())}
}

// Len is one more than the highest item.
func (t *Table) Len() int { return int(t.count.Load()) + 1 }

// Accesses counts those of the transactions from up to to.
func (t *Table) Accesses(from, to int) int { return int(t.start[to] - t.start[from]) }

// At returns the item of a transaction's i-th access, or zero.
func (t *Table) At(txn, i int) int32 { return t.itemOf[t.places[int(t.start[txn])+i]] }

// Of returns the items of a transaction that has been gathered.
func (t *Table) Of(txn int) []int32 { return t.gathered[t.start[txn]:t.end[txn]] }

// Gather lists a transaction's items. Workers may gather different ones at once.
func (t *Table) Gather(txn int) []int32 {
	from, to := t.start[txn], t.start[txn+1]
	list, n := t.gathered[from:to], int32(0)
	for _, place := range t.places[from:to] {
		item := t.itemOf[place]
		list[n] = item // the next access overwrites a zero
		n += oneIfPositive(item)
	}
	t.end[txn] = from + n
	return list[:n]
}

// Number finds a batch's items, on all workers. Worker w of W takes the w-th of W
// equal shares of the transactions.
func (t *Table) Number(batch *core.Batch) {
	txns := batch.Txns
	deal.Shares(batch, len(t.shares), len(txns), func(w core.Worker, from, to int) {
		accesses := 0
		for _, txn := range txns[from:to] {
			accesses += len(txn)
		}
		t.shares[w.ID()].accesses = int32(accesses)
		w.Work((to - from) / 4)
	})
	t.layOut(len(txns))
	deal.Shares(batch, len(t.shares), len(txns), func(w core.Worker, from, to int) {
		own := &t.shares[w.ID()]
		t.sortIntoBuckets(own, txns[from:to], t.start[from:to])
		w.Work(int(own.accesses) + t.buckets/4)
	})
	deal.Shares(batch, len(t.shares), t.buckets, func(w core.Worker, from, to int) {
		for bucket := from; bucket < to; bucket++ {
			accesses := t.numberBucket(&t.shares[w.ID()], bucket)
			w.Work(accesses + len(t.shares))
			// An access comes from its share's core, and its item goes back there. Each share's
			// part of the bucket takes a cache line at the least.
			core.Exchange(w, max(12*accesses, 2*core.CacheLine*min(len(t.shares), accesses)))
		}
	})
}

// layOut makes room for the batch, and gives each share its place.
func (t *Table) layOut(txns int) {
	accesses := 0
	for i := range t.shares {
		t.shares[i].first = int32(accesses)
		accesses += int(t.shares[i].accesses)
	}
	t.start, t.end = deal.Resize(t.start, txns+1), deal.Resize(t.end, txns)
	t.start[txns] = int32(accesses)
	t.places, t.gathered = deal.Resize(t.places, accesses), deal.Resize(t.gathered, accesses)
	t.sorted, t.itemOf = deal.Resize(t.sorted, accesses), deal.Resize(t.itemOf, accesses)
	// Every worker gets a bucket, unless those would be tiny.
	t.buckets = min(max(accesses/bucketSize, min(len(t.shares), accesses/64), 1), maxBuckets)
	t.count.Store(0)
}
