package strife

import (
	"slices"

	"github.com/contend-db/contend/core"
)

// A tally is what one worker has counted in a round of allocation.
type tally struct {
	joined []int32 // by cluster
	// pairs[i*k+j], for i <= j of k clusters, counts the residual transactions
	// that touch both. It is cleared as it is summed.
	pairs   []int32
	dirty   []int32 // the places in pairs that are not zero
	touched []int32 // the clusters of the transaction in hand
	// rootOf maps an owner word to a cluster, or to k for no cluster. met marks the
	// clusters in touched with the number of the transaction in hand.
	rootOf, met []int32
	_           [48]byte
}

// allocate runs the two rounds. In the first a transaction with no claimed item
// waits, since a claim may yet reach it. In the second it joins any cluster.
func (p *planner) allocate(batch *core.Batch) {
	p.round(batch, undecided, false)
	p.round(batch, undecided, true)
}

// round allocates the transactions that have the given fate.
func (p *planner) round(batch *core.Batch, fate int32, anywhere bool) {
	if !slices.Contains(p.fate, fate) {
		return
	}
	k := len(p.clusters.size)
	p.each(batch, func(w core.Worker, from, to int) {
		t := &p.tallies[w.ID()]
		if len(t.joined) != k {
			t.joined, t.pairs = resize(t.joined, k), resize(t.pairs, k*k)
		}
		t.rootOf = append(append(t.rootOf[:0], int32(k)), p.clusters.root...)
		t.met, t.touched = resize(t.met, k+1), resize(t.touched, k+1)
		clear(t.met)
		for i := from; i < to; i++ {
			if p.fate[i] == fate {
				p.owners.Prefetch(p.items.Of(min(i+1, to-1)))
				p.fate[i] = p.place(w, t, i, anywhere)
			}
		}
	})
	for i := range p.tallies {
		batch.Leader().Work(k/8 + len(p.tallies[i].dirty))
		p.clusters.absorb(&p.tallies[i])
	}
}

// place decides one transaction's fate.
//
// It joins a cluster only once that cluster owns every one of its items, and an
// item never changes owner, which keeps the invariant. If another cluster wins an
// item half way through, the transaction is residual; the items that it claimed
// stay claimed, which does no harm.
func (p *planner) place(w core.Worker, t *tally, txn int, anywhere bool) int32 {
	items, owners, root := p.items.Of(txn), p.owners, p.clusters.root
	n, unclaimed, mark := 0, 0, int32(txn+1)
	t.met[len(root)] = mark
	for _, item := range items {
		owner := owners.At(int(item)).Load()
		cluster := t.rootOf[owner]
		t.touched[n] = cluster
		n += count(t.met[cluster] != mark)
		t.met[cluster] = mark
		unclaimed += count(owner == 0)
	}
	w.Work(len(items)/2 + n*n/2)
	touched := t.touched[:n]
	if len(touched) == 0 {
		if !anywhere {
			return undecided
		}
		touched = append(touched, root[w.Rand()%uint64(len(root))])
	}
	for i := 0; unclaimed > 0 && i < len(items) && len(touched) == 1; i++ {
		word := owners.At(int(items[i]))
		owner := word.Load()
		if owner == 0 {
			word.CompareAndSwap(0, uint64(touched[0])+1)
			owner = word.Load()
		}
		if t.rootOf[owner] != touched[0] {
			touched = append(touched, t.rootOf[owner])
		}
	}
	if len(touched) == 1 {
		t.joined[touched[0]]++
		return touched[0]
	}
	for a, i := range touched {
		for _, j := range touched[a:] {
			at := min(i, j)*int32(len(root)) + max(i, j)
			if t.pairs[at]++; t.pairs[at] == 1 {
				t.dirty = append(t.dirty, at)
			}
		}
	}
	return residual
}

// count compiles to no branch.
func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}
