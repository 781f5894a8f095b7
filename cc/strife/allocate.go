package strife

import (
	"github.com/contend-db/contend/cc/internal/deal"
	"github.com/contend-db/contend/core"
)

// allocate runs the two rounds. In the first a transaction with no claimed item
// waits, since a claim may yet reach it. In the second it joins any cluster.
func (p *planner) allocate(batch *core.Batch) {
	for _, anywhere := range []bool{false, true} {
		if p.total(func(s *share) int { return s.undecided }) > 0 {
			p.round(batch, undecided, anywhere)
		}
	}
	p.counts.collect(batch, &p.clusters)
}

// round allocates the transactions that have the given fate.
func (p *planner) round(batch *core.Batch, fate int32, anywhere bool) {
	k := len(p.clusters.size)
	deal.Shares(batch, p.workers, len(batch.Txns), func(w core.Worker, from, to int) {
		own := &p.shares[w.ID()]
		own.rootOf = append(append(own.rootOf[:0], int32(k)), p.clusters.root...)
		own.met, own.touched = deal.Zeroed(own.met, k+1), deal.Resize(own.touched, k+1)
		undecideds, residuals := 0, 0
		for i := from; i < to; i++ {
			if p.fate[i] == fate {
				p.owners.Prefetch(p.items.Of(min(i+1, to-1)))
				p.fate[i] = p.place(w, own, i, anywhere)
			}
			undecideds += count(p.fate[i] == undecided)
			residuals += count(p.fate[i] == residual)
		}
		own.undecided, own.residual = undecideds, residuals
		w.Work((to - from + k) / 8)
		p.counts.finish(w)
	})
}

// place decides one transaction's fate.
//
// It joins a cluster only once that cluster owns every one of its items, and an
// item never changes owner, which keeps the invariant. If another cluster wins an
// item half way through, the transaction is residual; the items that it claimed
// stay claimed, which does no harm.
func (p *planner) place(w core.Worker, t *share, txn int, anywhere bool) int32 {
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
	adder := &p.counts.adders[w.ID()]
	if len(touched) == 1 {
		p.counts.add(adder, p.counts.ofCluster(touched[0]))
		return touched[0]
	}
	for a, i := range touched {
		for _, j := range touched[a:] {
			p.counts.add(adder, p.counts.ofPair(i, j))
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
