package strife

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/core"
)

// clusters is the batch's clusters, and the residual's ties between them.
type clusters struct {
	// root maps a founded cluster to the one that it has been merged into.
	// Workers see it only when it is flat.
	root  []int32
	size  []int   // by root
	pairs []int32 // as in tally
	dirty []int32
	load  []int
}

func (c *clusters) reset(k int) {
	c.forgetPairs()
	c.root, c.size, c.pairs = resize(c.root, k), resize(c.size, k), resize(c.pairs, k*k)
	for i := range k {
		c.root[i], c.size[i] = int32(i), 0
	}
}

func (c *clusters) forgetPairs() {
	for _, at := range c.dirty {
		c.pairs[at] = 0
	}
	c.dirty = c.dirty[:0]
}

// absorb moves a worker's counts into the totals.
func (c *clusters) absorb(t *tally) {
	if len(t.joined) == len(c.size) {
		for i, n := range t.joined {
			c.size[i] += int(n)
		}
		clear(t.joined)
	}
	for _, at := range t.dirty {
		if c.pairs[at] == 0 {
			c.dirty = append(c.dirty, at)
		}
		c.pairs[at] += t.pairs[at]
		t.pairs[at] = 0
	}
	t.dirty = t.dirty[:0]
}

// pair returns the two clusters at a place in pairs, and their count N.
func (c *clusters) pair(at int32) (i, j int32, n int) {
	k := int32(len(c.root))
	return at / k, at % k, int(c.pairs[at])
}

func (c *clusters) find(i int32) int32 {
	for c.root[i] != i {
		c.root[i] = c.root[c.root[i]]
		i = c.root[i]
	}
	return i
}

// flatten finishes a set of merges.
func (c *clusters) flatten() {
	for i := range c.root {
		if root := c.find(int32(i)); root != int32(i) {
			c.root[i] = root
			c.size[root] += c.size[i]
			c.size[i] = 0
		}
	}
	c.forgetPairs()
}

func (c *clusters) largest() int { return slices.Max(c.size) }

// mergeTied is the paper's rule: join i and j if N > alpha x (|Ci| + |Cj| + N).
// Every pair is judged on the sizes from before any merge.
func (c *clusters) mergeTied(alpha float64) (merges int64) {
	for _, at := range c.dirty {
		i, j, n := c.pair(at)
		if float64(n) > alpha*float64(c.size[i]+c.size[j]+n) && c.find(i) != c.find(j) {
			c.root[c.find(j)] = c.find(i)
			merges++
		}
	}
	return merges
}

// mergeHeaviest joins pairs by descending count, unless the result would be much
// larger than both a worker's fair share and the largest cluster so far. A
// cluster's load counts the residual transactions that it may yet take in.
func (c *clusters) mergeHeaviest(txns, workers int) (merges int64) {
	c.load = append(c.load[:0], c.size...)
	for _, at := range c.dirty {
		if i, j, n := c.pair(at); i == j {
			c.load[i] += n
		}
	}
	limit := max(txns/workers, slices.Max(c.load)) * 5 / 4
	if workers > 1 {
		limit = min(limit, dominant(txns)-1)
	}
	slices.SortFunc(c.dirty, func(a, b int32) int { return cmp.Or(cmp.Compare(c.pairs[b], c.pairs[a]), cmp.Compare(a, b)) })
	for _, at := range c.dirty {
		i, j, n := c.pair(at)
		i, j = c.find(i), c.find(j)
		if load := c.load[i] + c.load[j] - n; i != j && (load <= limit || workers == 1) {
			c.root[j], c.load[i] = i, load
			merges++
		}
	}
	return merges
}

// maxForcedPasses keeps the analysis linear in the batch.
const maxForcedPasses = 4

// merge joins clusters that many residual transactions tie together, and then
// allocates the residual again.
func (p *planner) merge(batch *core.Batch) {
	c := &p.clusters
	reallocate := func(counter string, merges int64) bool {
		batch.Leader().Work(2*len(c.dirty) + len(p.fate)/8)
		if merges > 0 {
			*batch.Leader().Counter(counter) += merges
			c.flatten()
			p.round(batch, residual, true)
		}
		return merges > 0
	}
	reallocate(merged, c.mergeTied(p.alpha))
	for pass := 0; pass < maxForcedPasses && !p.withinBound(); pass++ {
		if !reallocate(forcedMerged, c.mergeHeaviest(len(p.fate), p.workers)) {
			break
		}
	}
}

func (p *planner) withinBound() bool {
	n := 0
	for _, fate := range p.fate {
		if fate == residual {
			n++
		}
	}
	return float64(n) <= p.alpha*float64(len(p.fate))
}
