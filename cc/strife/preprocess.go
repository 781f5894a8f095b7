package strife

import (
	"slices"

	"github.com/contend-db/contend/core"
)

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// preprocess lists each transaction's items: the keys that some transaction of the
// batch writes and that more than one touches. The others cannot cause a conflict.
func (p *planner) preprocess(batch *core.Batch) {
	p.items.Number(batch)
	n := p.items.Len()
	if n > p.owners.Len() {
		p.owners = p.env.Words(2 * n)
	}
	p.fate = resize(p.fate, len(batch.Txns))
	p.each(batch, func(w core.Worker, from, to int) {
		p.owners.Clear(n*w.ID()/p.workers, n*(w.ID()+1)/p.workers)
		for i := from; i < to; i++ {
			if p.fate[i] = undecided; len(p.items.Gather(i)) == 0 {
				p.fate[i] = free
			}
		}
		w.Work(p.items.Accesses(from, to) / 2)
	})
}
