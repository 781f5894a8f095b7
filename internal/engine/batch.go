package engine

import (
	"fmt"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/contend-db/contend/core"
)

const (
	analysisPhase = "analysis"
	stalePhase    = "stale"

	// planBytesPerAccess is a rough allowance for a planner's own tables.
	planBytesPerAccess = 48
)

// planning is the leader's state under a batch protocol. It is core.Team.
type planning struct {
	e     *Engine
	batch core.Batch
	plan  core.Plan
	stats PlanStats
	job   func(core.Worker)

	stage      string
	stageBegan int64
	reported   bool // the planner has called Work for this batch

	toRecon []int32
	stale   []job
	seen    []bool
	sizes   []int
}

func (p *planning) reset() { p.stats = PlanStats{} }

func (p *planning) Leader() core.Worker { return p.e.workers[0] }

func (p *planning) Parallel(job func(core.Worker)) {
	p.job = job
	p.e.parallel(p.e.labels.of(analysisPhase, p.stage), func(w *worker) { w.e.planning.job(w) })
}

func (p *planning) Stage(name string) {
	now := p.e.now()
	if p.stage != "" {
		p.stats.Stages.add(p.stage, now-p.stageBegan)
	}
	p.stage, p.stageBegan = name, now
	pprof.SetGoroutineLabels(p.e.labels.of(analysisPhase, name))
}

// runBatch plans and runs the n transactions from base on.
func (e *Engine) runBatch(base int64, n int) {
	p, r := &e.planning, &e.round
	r.base, r.admitted = base, e.now()
	p.e, p.batch.Team = e, p
	p.Stage("")
	p.declare(base, n)
	p.plan = core.Plan{Phases: p.plan.Phases[:0]}
	p.reported = false
	e.instance.Planner.Plan(&p.batch, &p.plan)
	p.Stage("")
	if e.priced && !p.reported {
		e.workers[0].Work(int(float64(n) * e.config.Stream.accesses))
	}
	e.workers[0].Work(n) // declare and account
	err := p.account()
	if err == nil && e.history != nil {
		err = p.checkBare()
	}
	if err != nil {
		e.must(fmt.Errorf("bad plan: %w", err))
	}
	e.progress.Add(1)

	planned := e.now()
	p.stats.Phases.add(analysisPhase, planned-r.admitted)
	last := planned
	timed := func(phase string) {
		now := e.now()
		p.stats.Phases.add(phase, now-last)
		last = now
	}
	for _, phase := range p.plan.Phases {
		if len(phase.Queues) > 0 {
			r.queues, r.units, r.bare = phase.Queues, int64(len(phase.Queues)), phase.Bare
			e.runRound(phase.Name)
		}
		timed(phase.Name)
	}
	if stale := e.takeStale(); len(stale) > 0 {
		e.runStale(stale)
		timed(stalePhase)
	}
	p.batch.Previous = time.Duration(last - planned)
}

// declare fills the batch with declarations, by reconnaissance where needed.
func (p *planning) declare(base int64, n int) {
	stream := p.e.config.Stream
	p.batch.Txns, p.toRecon = p.batch.Txns[:0], p.toRecon[:0]
	for i := range n {
		req := stream.at(base + int64(i))
		p.batch.Txns = append(p.batch.Txns, req.Accesses)
		if req.Recon {
			p.toRecon = append(p.toRecon, int32(i))
		}
	}
	if len(p.toRecon) == 0 {
		return
	}
	p.Stage("reconnaissance")
	p.e.parallel(p.e.labels.of(analysisPhase, p.stage), func(w *worker) {
		w.declarations = w.declarations[:0]
		workers := len(p.e.workers)
		for _, i := range p.toRecon[len(p.toRecon)*w.id/workers : len(p.toRecon)*(w.id+1)/workers] {
			start := len(w.declarations)
			w.declarations = w.reconnoitre(stream.at(base+int64(i)), w.declarations)
			p.batch.Txns[i] = slices.Clip(w.declarations[start:])
		}
	})
	p.Stage("")
}

// runStale runs the transactions that went beyond their declarations: under the
// protocol if it needs none, and otherwise alone.
func (e *Engine) runStale(stale []job) {
	if e.instance.Declared {
		e.runAlone(stale)
		return
	}
	*e.round.next.P = 0
	e.parallel(e.labels.of(stalePhase, ""), func(w *worker) {
		w.use(false)
		w.clock = e.now()
		for i := e.round.next.Add(1) - 1; i < uint64(len(stale)); i = e.round.next.Add(1) - 1 {
			w.rerun(stale[i])
		}
	})
}

// account checks that the plan runs each transaction once, and adds its shape to
// the statistics.
func (p *planning) account() error {
	n := len(p.batch.Txns)
	p.seen = slices.Grow(p.seen[:0], n)[:n]
	clear(p.seen)
	p.sizes = p.sizes[:0]
	for _, phase := range p.plan.Phases {
		for _, queue := range phase.Queues {
			for _, i := range queue {
				if i < 0 || int(i) >= n || p.seen[i] {
					return fmt.Errorf("transaction %d appears twice, or is not in the batch of %d", i, n)
				}
				p.seen[i] = true
			}
			if !phase.Bare {
				p.stats.Residual += int64(len(queue))
			} else if len(queue) > 0 {
				p.sizes = append(p.sizes, len(queue))
			}
		}
	}
	if dropped := slices.Index(p.seen, false); dropped >= 0 {
		return fmt.Errorf("transaction %d of the batch is in no queue", dropped)
	}
	p.stats.addBatch(n, p.sizes, p.plan.Fallback)
	return nil
}
