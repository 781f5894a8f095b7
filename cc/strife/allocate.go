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
	_       [32]byte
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
		for i := from; i < to; i++ {
			if p.fate[i] == fate {
				p.fate[i] = p.place(w, t, p.items.of(i), anywhere)
			}
		}
	})
	for i := range p.tallies {
		p.clusters.absorb(&p.tallies[i])
	}
}

// place decides one transaction's fate.
//
// It joins a cluster only once that cluster owns every one of its items, and an
// item never changes owner, which keeps the invariant. If another cluster wins an
// item half way through, the transaction is residual; the items that it claimed
// stay claimed, which does no harm.
func (p *planner) place(w core.Worker, t *tally, items []int32, anywhere bool) int32 {
	owners, root := p.items.owners, p.clusters.root
	touched := t.touched[:0]
	for _, item := range items {
		if owner := owners.At(int(item)).Load(); owner != 0 && !slices.Contains(touched, root[owner-1]) {
			touched = append(touched, root[owner-1])
		}
	}
	if len(touched) == 0 {
		if !anywhere {
			return undecided
		}
		touched = append(touched, root[w.Rand()%uint64(len(root))])
	}
	for i := 0; i < len(items) && len(touched) == 1; i++ {
		word := owners.At(int(items[i]))
		if word.Load() != 0 || !word.CompareAndSwap(0, uint64(touched[0])+1) {
			if owner := root[word.Load()-1]; owner != touched[0] {
				touched = append(touched, owner)
			}
		}
	}
	t.touched = touched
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
