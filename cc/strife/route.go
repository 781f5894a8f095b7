package strife

import (
	"math/bits"
	"slices"

	"github.com/contend-db/contend/core"
)

// A router sorts a batch by the clusters of a sample. It may be wrong about any
// transaction, since they all run under the residual protocol.
type router struct {
	hot      []hotKey
	homes    []int32 // by transaction: its cluster, or one past the last
	next     []int32
	order    []int32
	queues   [][]int32
	identity []int32
}

type hotKey struct {
	key     core.Key // plus one
	cluster int32
}

func (r *router) cell(key core.Key) *hotKey {
	at, _ := bits.Mul64(uint64(key)*0x9e3779b97f4a7c15, uint64(len(r.hot)))
	return &r.hot[at]
}

func (r *router) inOrder(n int) []int32 {
	for len(r.identity) < n {
		r.identity = append(r.identity, int32(len(r.identity)))
	}
	return r.identity[:n]
}

// learn notes the sample's items. A key may push another out of its cell, which
// leaves the hotter one there more often than not.
func (r *router) learn(sample *core.Batch, p *planner) {
	r.hot = resize(r.hot, 4*p.items.Len())
	clear(r.hot)
	for txn, fate := range p.fate {
		for i, a := range sample.Txns[txn] {
			if fate >= 0 && p.items.At(txn, i) != 0 {
				*r.cell(a.Key()) = hotKey{a.Key() + 1, p.clusters.root[fate]}
			}
		}
	}
	sample.Leader().Work(p.items.Accesses(0, len(p.fate)))
}

// route returns a long queue for each worker, and then short ones that let them
// finish together.
func (r *router) route(batch, sample *core.Batch, p *planner) [][]int32 {
	r.learn(sample, p)
	n, none := len(batch.Txns), int32(len(p.clusters.root))
	r.homes, r.order, r.next = resize(r.homes, n), resize(r.order, n), resize(r.next, int(none)+2)
	p.each(batch, func(w core.Worker, from, to int) {
		looks := 0
		for txn := from; txn < to; txn++ {
			r.homes[txn] = none
			for _, a := range batch.Txns[txn] {
				if looks++; r.cell(a.Key()).key == a.Key()+1 {
					r.homes[txn] = r.cell(a.Key()).cluster
					break
				}
			}
		}
		w.Work(looks + to - from)
	})
	clear(r.next)
	for _, home := range r.homes {
		r.next[home+1]++
	}
	for home := range none + 1 {
		r.next[home+1] += r.next[home]
	}
	for txn, home := range r.homes {
		r.order[r.next[home]] = int32(txn)
		r.next[home]++
	}
	batch.Leader().Work(n / 2)
	if p.serial {
		return p.whole(r.order)
	}

	placed := r.order[:r.next[none-1]]
	r.queues = resize(r.queues, p.workers)
	for w := range p.workers {
		part := placed[len(placed)*w/p.workers : len(placed)*(w+1)/p.workers]
		long := min(len(part), n/p.workers*15/16)
		r.queues[w] = part[:long]
		r.queues = slices.AppendSeq(r.queues, slices.Chunk(part[long:], p.queueLength(n/4)))
	}
	r.queues = slices.AppendSeq(r.queues, slices.Chunk(r.order[len(placed):], p.queueLength(n/4)))
	return r.queues
}
