package strife

import (
	"math"
	"slices"
	"time"

	"github.com/contend-db/contend/core"
)

// AdaptiveName is the registered name of the variant that departs from the paper.
//
// The analysis pays only when contention is high and falls into clusters. So this
// variant analyses a small sample of each batch, and then runs the batch in the way
// that has lately been fastest:
//
//   - clustered, as in the paper;
//   - routed: each transaction goes to the worker that has its hot keys, and runs
//     under the residual protocol, so the rest of the batch needs no analysis;
//   - unplanned, under the residual protocol;
//   - split, when the sample is mostly one cluster: the writers of the hottest key
//     run serially, and then the rest under the residual protocol;
//   - serial, with no concurrency control, in the same case.
//
// It tries the slower ways again now and then, the less often the slower they were,
// and all of them when the sample shows that the contention has changed.
const AdaptiveName = "strife-adaptive"

func init() {
	register(AdaptiveName, "Strife that samples each batch, and plans only as far as it pays", func(env core.Env) core.BatchPlanner {
		return &adaptive{full: newPlanner(env), sampler: newPlanner(env)}
	})
}

type way int

const (
	routed way = iota
	clustered
	unplanned
	split
	alone
	ways
)

type adaptive struct {
	full, sampler *planner
	sample        core.Batch
	router        router
	splitter      splitter
	selector      selector

	planning time.Duration // of the last batch
	txns     int
}

// sampled is the size of the sample, for each 8 workers.
const sampled = 256

func (a *adaptive) Plan(batch *core.Batch, plan *core.Plan) {
	began := batch.Leader().Now()
	if a.txns > 0 {
		a.selector.learn(float64(a.planning+batch.Previous) / float64(a.txns))
	}
	n, p := len(batch.Txns), a.full
	size := min(sampled*(1+p.workers/8), n)
	a.sample.Txns, a.sample.Team = a.sample.Txns[:0], unstaged{batch.Team}
	for i := range size {
		a.sample.Txns = append(a.sample.Txns, batch.Txns[i*n/size])
	}
	batch.Stage("sample")
	a.sampler.analyse(&a.sample)

	switch a.selector.choose(a.sampler.shape(), p.workers) {
	case routed:
		batch.Stage("route")
		plan.Fallback = "routed by hot keys, under locks"
		plan.Phases = append(plan.Phases, core.Phase{Name: residualPhase, Queues: a.router.route(batch, &a.sample, a.sampler)})
	case clustered:
		p.choice = choice{} // it is this selector that weighs a serial run
		p.Plan(batch, plan)
	case unplanned:
		plan.Fallback = "unplanned: all residual"
		plan.Phases = append(plan.Phases, core.Phase{Name: residualPhase, Queues: p.spread(a.router.inOrder(n))})
	case split:
		batch.Stage("route")
		writers, rest := a.splitter.split(batch, p, a.splitter.hottest(&a.sample, a.sampler))
		plan.Fallback = splitByWriters
		plan.Phases = append(plan.Phases,
			core.Phase{Name: conflictFreePhase, Bare: true, Queues: [][]int32{writers}},
			core.Phase{Name: residualPhase, Queues: p.spread(rest)})
	default:
		plan.Fallback = singleSerial
		plan.Phases = append(plan.Phases, core.Phase{Name: conflictFreePhase, Bare: true, Queues: p.whole(a.router.inOrder(n))})
	}
	a.planning, a.txns = batch.Leader().Now()-began, n
}

// unstaged keeps the sample's analysis one stage.
type unstaged struct{ core.Team }

func (unstaged) Stage(string) {}

// A shape is what a sample shows of the contention, as two shares.
type shape struct {
	hot     float64 // of the accesses, those that can conflict
	largest float64 // of the transactions, those in the largest cluster
}

func (p *planner) shape() shape {
	hot := 0
	for txn := range p.fate {
		hot += len(p.items.Of(txn))
	}
	return shape{float64(hot) / float64(max(p.items.Accesses(0, len(p.fate)), 1)), float64(p.clusters.largest()) / float64(len(p.fate))}
}

// A selector picks each batch's way from what the ways have cost.
type selector struct {
	trials [ways]trials
	taken  way
	batch  int
	usual  shape
	odd    int // batches in a row that were unlike the usual
}

type trials struct {
	count, last int
	recent      [3]float64 // nanoseconds per transaction
}

// cost takes the best of the recent trials, since noise only ever slows one down.
func (t *trials) cost() float64 { return slices.Min(t.recent[:min(t.count, len(t.recent))]) }

func (s *selector) learn(cost float64) {
	t := &s.trials[s.taken]
	t.recent[t.count%len(t.recent)] = cost
	t.count, t.last = t.count+1, s.batch
}

// observe forgets the costs once two samples in a row are unlike the usual ones.
func (s *selector) observe(now shape) {
	if s.batch == 0 {
		s.usual = now
	}
	if math.Abs(now.hot-s.usual.hot) < 0.03+s.usual.hot/4 && math.Abs(now.largest-s.usual.largest) < 0.3 {
		s.usual, s.odd = shape{(7*s.usual.hot + now.hot) / 8, (7*s.usual.largest + now.largest) / 8}, 0
	} else if s.odd++; s.odd == 2 {
		s.usual, s.odd, s.trials = now, 0, [ways]trials{}
	}
	s.batch++
}

// patience bounds the regret: trying the slower ways takes about 1/patience of the time.
const patience = 100

func (s *selector) choose(now shape, workers int) way {
	s.observe(now)
	fit := ways
	if s.usual.largest < 0.6 && workers > 1 {
		fit = split
	}
	best := routed
	for w := range fit {
		if s.taken = w; s.trials[w].count == 0 {
			return w
		}
		if s.trials[w].cost() < s.trials[best].cost() {
			best = w
		}
	}
	s.taken = best
	for w := range fit {
		// The first trials may have been unlucky, so a near miss gets its next soon.
		t := &s.trials[w]
		regret := t.cost()/max(s.trials[best].cost(), 1) - 1
		if w != best && float64(s.batch-t.last) > 8+regret*patience*float64(fit-1)*min(float64(t.count)/4, 1) {
			s.taken = w
		}
	}
	return s.taken
}
