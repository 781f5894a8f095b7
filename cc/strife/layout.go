package strife

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/core"
)

const (
	conflictFreePhase = "conflict-free"
	residualPhase     = "residual"
)

// queues is the memory behind a plan.
type queues struct {
	order     []int32
	sizes     []int
	clustered [][]int32
	residual  [][]int32
}

// layOut turns the fates into a plan, with the largest cluster first.
func (p *planner) layOut(plan *core.Plan) {
	q := &p.queues
	spare, placed := 0, 0
	for _, fate := range p.fate {
		if fate == free {
			spare++
		}
	}
	// Free transactions may also fill queues of their own for idle workers.
	q.sizes = append(q.sizes[:0], p.clusters.size...)
	for len(q.sizes) < p.workers {
		q.sizes = append(q.sizes, 0)
	}
	level := evenLevel(q.sizes, spare)

	q.order, q.clustered = resize(q.order, len(p.fate)), q.clustered[:0]
	for c, size := range q.sizes {
		extra := min(max(level-size, 0), spare)
		spare -= extra
		q.clustered = append(q.clustered, q.order[placed:placed:placed+size+extra])
		placed += size + extra
		q.sizes[c] = extra
	}
	rest := q.order[placed:placed]
	hungry := 0
	for i, fate := range p.fate {
		switch fate {
		case residual:
			rest = append(rest, int32(i))
		case free:
			for q.sizes[hungry] == 0 {
				hungry++
			}
			q.sizes[hungry]--
			q.clustered[hungry] = append(q.clustered[hungry], int32(i))
		default:
			c := p.clusters.root[fate]
			q.clustered[c] = append(q.clustered[c], int32(i))
		}
	}
	q.clustered = slices.DeleteFunc(q.clustered, func(queue []int32) bool { return len(queue) == 0 })
	slices.SortStableFunc(q.clustered, func(a, b []int32) int { return cmp.Compare(len(b), len(a)) })

	plan.Phases = append(plan.Phases,
		core.Phase{Name: conflictFreePhase, Bare: true, Queues: q.clustered},
		core.Phase{Name: residualPhase, Queues: p.spread(rest)})
}

// spread cuts the residual into queues short enough to keep all workers busy.
func (p *planner) spread(txns []int32) [][]int32 {
	if p.serial {
		return p.whole(txns)
	}
	p.queues.residual = slices.AppendSeq(p.queues.residual[:0], slices.Chunk(txns, p.queueLength(len(txns))))
	return p.queues.residual
}

func (p *planner) queueLength(txns int) int { return min(max(txns/(8*p.workers), 1), 64) }

// whole makes one queue.
func (p *planner) whole(txns []int32) [][]int32 {
	p.queues.residual = append(p.queues.residual[:0], txns)
	return p.queues.residual
}

// evenLevel returns the lowest size to which raising the smaller clusters takes
// all the spare transactions.
func evenLevel(sizes []int, spare int) int {
	low, high := 0, slices.Max(sizes)+spare
	for low < high {
		level, room := (low+high)/2, 0
		for _, size := range sizes {
			room += max(level-size, 0)
		}
		if room >= spare {
			high = level
		} else {
			low = level + 1
		}
	}
	return low
}
