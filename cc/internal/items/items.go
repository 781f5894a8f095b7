// Package items numbers the keys that can cause a conflict in a batch: those that
// some transaction writes and that more than one touches.
//
// A table that all workers fill would cost a trip between cores for each key. So
// each worker sorts its own share of the accesses into buckets by a hash of the
// key, and each bucket is then numbered by one worker in a table that fits its
// first-level cache. That also keeps the time linear in the batch.
package items

import (
	"math/bits"
	"slices"

	"github.com/contend-db/contend/core"
)

// A Table holds one batch's items, which are numbered from 1.
type Table struct {
	count core.Word
	// A transaction's accesses lie from start[i] to start[i+1] in places. Those
	// are places in sorted and numbers. Gathered, its items end at end[i] in list.
	start, end   []int32
	places, list []int32

	buckets int
	sorted  []core.Access // share by share, and within a share by bucket
	numbers []int32       // of those accesses' keys; zero for no item
	shares  []share       // by worker
}

type share struct {
	bounds []int32 // bucket b is sorted[bounds[b]:bounds[b+1]]
	table  []cell
	_      [16]byte
}

type cell struct {
	key   uint64 // plus one
	state int32
	item  int32 // within its bucket
}

// A key is an item once it has all three.
const (
	seen = 1 << iota
	seenTwice
	written
)

const (
	bucketSize = 1024 // accesses
	maxBuckets = 1024 // sorting into more would miss the cache
)

// New returns a table for a run.
func New(env core.Env) *Table {
	return &Table{count: env.PaddedWords(1).At(0), shares: make([]share, env.Workers())}
}

// Len is one more than the highest item.
func (t *Table) Len() int { return int(t.count.Load()) + 1 }

// Accesses counts those of the transactions from up to to.
func (t *Table) Accesses(from, to int) int { return int(t.start[to] - t.start[from]) }

// At returns the item of a transaction's i-th access, or zero.
func (t *Table) At(txn, i int) int32 { return t.numbers[t.places[int(t.start[txn])+i]] }

// Of returns the items of a transaction that has been gathered.
func (t *Table) Of(txn int) []int32 { return t.list[t.start[txn]:t.end[txn]] }

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func (t *Table) reset(txns [][]core.Access) {
	t.start, t.end = resize(t.start, len(txns)+1), resize(t.end, len(txns))
	accesses := 0
	for i, txn := range txns {
		t.start[i] = int32(accesses)
		accesses += len(txn)
	}
	t.start[len(txns)] = int32(accesses)
	t.list, t.sorted, t.numbers = resize(t.list, accesses), resize(t.sorted, accesses), resize(t.numbers, accesses)
	t.buckets = min(max(accesses/bucketSize, min(len(t.shares), accesses/64), 1), maxBuckets)
	t.places = resize(t.places, accesses)
	t.count.Store(0)
}

// hash returns a key's bucket, and further bits for its place in the table.
func hash(a core.Access, buckets int) (bucket, rest uint64) {
	h := uint64(a.Key()) * 0x9e3779b97f4a7c15
	return bits.Mul64((h^h>>32)*0xd6e8feb86659fd93, uint64(buckets))
}

// sort sorts a share's accesses by bucket, and notes in places where each went.
func (t *Table) sort(s *share, txns [][]core.Access, first int32) {
	s.bounds = resize(s.bounds, t.buckets+2)
	clear(s.bounds)
	counts, list, at := s.bounds[2:], t.places, first
	for _, txn := range txns {
		for _, a := range txn {
			bucket, _ := hash(a, len(counts))
			counts[bucket]++
			list[at] = int32(bucket)
			at++
		}
	}
	s.bounds[0], s.bounds[1] = first, first
	for b := 2; b < len(s.bounds); b++ {
		s.bounds[b] += s.bounds[b-1]
	}
	next, sorted, at := s.bounds[1:], t.sorted, first
	for _, txn := range txns {
		for _, a := range txn {
			place := next[list[at]]
			next[list[at]]++
			sorted[place], list[at] = a, place
			at++
		}
	}
}

// number finds the items of one bucket, and returns its size. Whether a key is new
// is a coin toss, so the loops compute where they might branch.
func (t *Table) number(own *share, bucket int) (size int) {
	for i := range t.shares {
		size += int(t.shares[i].bounds[bucket+1] - t.shares[i].bounds[bucket])
	}
	width := bits.Len(uint(size + size/2))
	own.table = resize(own.table, 1<<width)
	table, found := own.table, int32(0)
	clear(table)
	for i := range t.shares {
		from, to := t.shares[i].bounds[bucket], t.shares[i].bounds[bucket+1]
		places := t.numbers[from:to]
		for j, a := range t.sorted[from:to] {
			_, rest := hash(a, t.buckets)
			key, at := uint64(a.Key())+1, int(rest>>((64-width)&63))
			for min(table[at].key, table[at].key^key) != 0 {
				at = (at + 1) & (len(table) - 1)
			}
			c := &table[at]
			state := c.state | seen | c.state&seen*seenTwice | int32(a&1)*written
			completed := (state+1)>>3 - (c.state+1)>>3
			found += completed
			c.key, c.state, c.item, places[j] = key, state, c.item+found&-completed, int32(at)
		}
	}
	base := int32(t.count.Add(int64(found))) - found
	for i := range t.shares {
		places := t.numbers[t.shares[i].bounds[bucket]:t.shares[i].bounds[bucket+1]]
		for j, at := range places {
			item := table[at].item
			places[j] = item + base&(-item>>31)
		}
	}
	return size
}

// Gather lists a transaction's items. Workers may gather different ones at once.
func (t *Table) Gather(txn int) []int32 {
	list, n := t.list[t.start[txn]:t.start[txn+1]], int32(0)
	for _, place := range t.places[t.start[txn]:t.start[txn+1]] {
		item := t.numbers[place]
		list[n] = item
		n -= -item >> 31
	}
	t.end[txn] = t.start[txn] + n
	return list[:n]
}

// Number finds a batch's items, on all workers. Worker w of W takes the w-th of W
// equal shares of the transactions.
func (t *Table) Number(batch *core.Batch) {
	t.reset(batch.Txns)
	share := func(w core.Worker, n int) (from, to int) {
		return n * w.ID() / len(t.shares), n * (w.ID() + 1) / len(t.shares)
	}
	batch.Parallel(func(w core.Worker) {
		from, to := share(w, len(batch.Txns))
		t.sort(&t.shares[w.ID()], batch.Txns[from:to], t.start[from])
		w.Work(t.Accesses(from, to) + t.buckets/4)
	})
	batch.Parallel(func(w core.Worker) {
		for bucket, end := share(w, t.buckets); bucket < end; bucket++ {
			w.Work(t.number(&t.shares[w.ID()], bucket) + len(t.shares))
		}
	})
}
