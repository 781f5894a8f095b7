package engine

import (
	"fmt"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/meter"
)

// Under a batch protocol the leader takes a batch through these steps:
//
//  1. It gathers each transaction's declaration, by reconnaissance where needed.
//  2. The protocol's planner splits the batch into phases of queues.
//  3. Each phase runs as one round.
//  4. The transactions whose declarations went stale run last.
//
// The first two are the batch's analysis.

const analysisPhase = "analysis"

// A batch is the leader's state under a batch protocol. It is core.Team to the planner.
type batch struct {
	e     *Engine
	input core.Batch
	plan  core.Plan
	stats meter.PlanStats
	job   func(core.Worker) // the planner's, during Parallel

	stage        string
	stageBegan   int64
	workReported bool // the planner has called Work for this batch

	toRecon []int32
	seen    []bool
	sizes   []int
}

func (b *batch) Leader() core.Worker { return b.e.workers[0] }

func (b *batch) Parallel(job func(core.Worker)) {
	b.job = job
	b.e.parallel(b.e.labels.of(analysisPhase, b.stage), func(w *worker) { w.e.batch.job(w) })
}

func (b *batch) Stage(name string) {
	now := b.e.clock.Now()
	if b.stage != "" {
		b.stats.Stages.Add(b.stage, now-b.stageBegan)
	}
	b.stage, b.stageBegan = name, now
	pprof.SetGoroutineLabels(b.e.labels.of(analysisPhase, name))
}

// run plans and runs the n transactions from base on.
func (b *batch) run(base int64, n int) {
	e, r := b.e, &b.e.round
	r.base, r.admitted = base, e.clock.Now()
	phaseBegan := r.admitted
	endPhase := func(name string) {
		now := e.clock.Now()
		b.stats.Phases.Add(name, now-phaseBegan)
		phaseBegan = now
	}
	b.analyse(n)
	endPhase(analysisPhase)
	planned := phaseBegan
	for _, phase := range b.plan.Phases {
		if len(phase.Queues) > 0 {
			r.queues, r.units, r.bare = phase.Queues, int64(len(phase.Queues)), phase.Bare
			e.runRound(phase.Name)
		}
		endPhase(phase.Name)
	}
	if stale := e.gatherStale(); len(stale) > 0 {
		e.runStale(stale)
		endPhase(stalePhase)
	}
	b.input.Previous = time.Duration(phaseBegan - planned)
}

// analyse makes the plan.
func (b *batch) analyse(n int) {
	e := b.e
	b.input.Team = b
	b.Stage("")
	b.declare(n)
	b.plan = core.Plan{Phases: b.plan.Phases[:0]}
	b.workReported = false
	e.instance.Planner.Plan(&b.input, &b.plan)
	b.Stage("")
	if !b.workReported {
		b.Leader().Work(int(float64(n) * e.stream.Accesses()))
	}
	b.Leader().Work(n) // declare and checkComplete
	err := b.checkComplete()
	if err == nil && e.history != nil {
		err = b.checkBarePhases()
	}
	if err != nil {
		e.must(fmt.Errorf("bad plan: %w", err))
	}
	b.countShape()
	e.progress.Add(1)
}

// declare fills the planner's input with declarations.
func (b *batch) declare(n int) {
	e := b.e
	b.input.Txns, b.toRecon = b.input.Txns[:0], b.toRecon[:0]
	for i := range n {
		req := e.stream.At(e.round.position(i))
		b.input.Txns = append(b.input.Txns, req.Accesses)
		if req.Recon {
			b.toRecon = append(b.toRecon, int32(i))
		}
	}
	if len(b.toRecon) == 0 {
		return
	}
	b.Stage("reconnaissance")
	e.parallel(e.labels.of(analysisPhase, b.stage), func(w *worker) {
		w.declarations = w.declarations[:0]
		workers := len(e.workers)
		for _, i := range b.toRecon[len(b.toRecon)*w.id/workers : len(b.toRecon)*(w.id+1)/workers] {
			start := len(w.declarations)
			w.declarations = w.attempt.Reconnoitre(e.stream.At(e.round.position(int(i))), w.declarations)
			b.input.Txns[i] = slices.Clip(w.declarations[start:])
		}
	})
	b.Stage("")
}

// countShape adds the plan's clusters and residual to the statistics.
func (b *batch) countShape() {
	b.sizes = b.sizes[:0]
	for _, phase := range b.plan.Phases {
		for _, queue := range phase.Queues {
			if !phase.Bare {
				b.stats.Residual += int64(len(queue))
			} else if len(queue) > 0 {
				b.sizes = append(b.sizes, len(queue))
			}
		}
	}
	b.stats.AddBatch(len(b.input.Txns), b.sizes, b.plan.Fallback)
}
