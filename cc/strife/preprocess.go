package strife

import (
	"math/bits"
	"slices"

	"github.com/contend-db/contend/core"
)

// items is an exact table of the keys that the batch writes. A key's place in the
// table is its item number. Nothing in it outlives the batch.
type items struct {
	env core.Env
	// keys holds a key plus one, set once by compare-and-swap.
	keys core.Words
	// owners holds the number plus one of the cluster that has claimed the item,
	// also set once by compare-and-swap.
	owners core.Words
	size   int

	// Transaction i touches the items list[start[i]:end[i]].
	list       []int32
	start, end []int32
}

func (t *items) of(txn int) []int32 { return t.list[t.start[txn]:t.end[txn]] }

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// reset sizes the table for the batch, but does not clear it.
func (t *items) reset(txns [][]core.Access) {
	t.start, t.end = resize(t.start, len(txns)), resize(t.end, len(txns))
	accesses := 0
	for i, txn := range txns {
		t.start[i] = int32(accesses)
		accesses += len(txn)
	}
	t.list = resize(t.list, accesses)
	// Never full, even if every access writes a key of its own.
	t.size = accesses + accesses/4 + 1
	if t.size > t.keys.Len() {
		room := max(t.size+t.size/8, 2*t.keys.Len())
		t.keys, t.owners = t.env.Words(room), t.env.Words(room)
	}
}

func (t *items) home(key core.Key) int {
	i, _ := bits.Mul64(uint64(key)*0x9e3779b97f4a7c15, uint64(t.size))
	return int(i)
}

// find returns the key's item number. If the key has none, it adds one or
// returns -1.
func (t *items) find(key core.Key, add bool) int32 {
	for i := t.home(key); ; {
		word := t.keys.At(i)
		switch word.Load() {
		case uint64(key) + 1:
			return int32(i)
		case 0:
			if !add {
				return -1
			}
			if word.CompareAndSwap(0, uint64(key)+1) {
				return int32(i)
			}
			continue
		}
		if i++; i == t.size {
			i = 0
		}
	}
}

// preprocess lists, for each transaction, the items that it touches and that some
// transaction of the batch writes. The others cannot cause a conflict.
func (p *planner) preprocess(batch *core.Batch) {
	t := &p.items
	t.reset(batch.Txns)
	p.fate = resize(p.fate, len(batch.Txns))
	batch.Parallel(func(w core.Worker) {
		from, to := t.size*w.ID()/p.workers, t.size*(w.ID()+1)/p.workers
		t.keys.Clear(from, to)
		t.owners.Clear(from, to)
	})
	p.each(batch, func(_ core.Worker, from, to int) {
		for i := from; i < to; i++ {
			end := t.start[i]
			for _, a := range batch.Txns[i] {
				if a.Writes() {
					t.list[end] = t.find(a.Key(), true)
					end++
				}
			}
			t.end[i] = end
		}
	})
	p.each(batch, func(_ core.Worker, from, to int) {
		for i := from; i < to; i++ {
			end := t.end[i]
			for _, a := range batch.Txns[i] {
				if !a.Writes() {
					if item := t.find(a.Key(), false); item >= 0 {
						t.list[end] = item
						end++
					}
				}
			}
			if t.end[i], p.fate[i] = end, undecided; end == t.start[i] {
				p.fate[i] = free
			}
		}
	})
}
