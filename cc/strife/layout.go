package strife

import (
	"slices"
	"sort"

	"github.com/contend-db/contend/cc/internal/deal"
	"github.com/contend-db/contend/core"
)

// A layout is the memory behind a plan.
type layout struct {
	sorter  *deal.Sorter
	all     deal.Arrivals
	queueOf []int32 // by root
	sizes   []int   // by queue, without the free transactions
	// The free transactions are numbered in order of arrival. Queue q takes those below
	// freeEnd[q] that earlier queues have left, and a worker's first one is freeStart[worker].
	freeEnd, freeStart []int
}

// layOut turns the fates into a plan, with the largest cluster first.
func (p *planner) layOut(batch *core.Batch, plan *core.Plan, allResidual bool) {
	l := &p.layout
	var clustered [][]int32
	rest := l.all.First(len(p.fate))
	if !allResidual {
		p.numberQueues()
		batch.Leader().Work((len(p.clusters.root) + p.workers) / 2)
		queues := l.sorter.Sort(batch, len(l.sizes)+1, p.pickQueues)
		rest = queues[len(l.sizes)]
		clustered = deal.LongestFirst(queues[:len(l.sizes)])
	}
	plan.Phases = append(plan.Phases, deal.ConflictFree(clustered), l.sorter.Rest(rest, p.serial))
}

// numberQueues gives each cluster a queue, and shares the free transactions out.
func (p *planner) numberQueues() {
	l := &p.layout
	l.queueOf, l.sizes = deal.Resize(l.queueOf, len(p.clusters.size)), l.sizes[:0]
	for root, size := range p.clusters.size {
		if size > 0 {
			l.queueOf[root], l.sizes = int32(len(l.sizes)), append(l.sizes, size)
		}
	}
	// Free transactions may also fill queues of their own for idle workers.
	for len(l.sizes) < p.workers {
		l.sizes = append(l.sizes, 0)
	}
	spare := 0
	l.freeStart = l.freeStart[:0]
	for i := range p.shares {
		l.freeStart = append(l.freeStart, spare)
		spare += p.shares[i].free
	}
	level, taken := evenLevel(l.sizes, spare), 0
	l.freeEnd = l.freeEnd[:0]
	for _, size := range l.sizes {
		taken += max(level-size, 0)
		l.freeEnd = append(l.freeEnd, taken)
	}
}

// pickQueues is a deal.Picker. The residual goes in the queue after the clusters'.
func (p *planner) pickQueues(w core.Worker, first int, queueOf []int32) {
	l := &p.layout
	nextFree, hungry := l.freeStart[w.ID()], 0
	for i := range queueOf {
		switch fate := p.fate[first+i]; fate {
		case residual:
			queueOf[i] = int32(len(l.sizes))
		case free:
			for l.freeEnd[hungry] <= nextFree {
				hungry++
			}
			queueOf[i] = int32(hungry)
			nextFree++
		default:
			queueOf[i] = l.queueOf[p.clusters.root[fate]]
		}
	}
	w.Work(len(queueOf) / 4)
}

// evenLevel returns the lowest size to which raising the smaller clusters takes
// all the spare transactions.
func evenLevel(sizes []int, spare int) int {
	return sort.Search(slices.Max(sizes)+spare, func(level int) bool {
		room := 0
		for _, size := range sizes {
			room += max(level-size, 0)
		}
		return room >= spare
	})
}
