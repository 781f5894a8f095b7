package engine

import (
	"cmp"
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
//  5. If the protocol has deferred any, it takes those through the same steps.
//
// The first two are the batch's analysis.

const analysisPhase = "analysis"

// DefaultBatch is the batch size for a user who gives none. It grows with the workers, so that
// each has enough to do between two barriers.
func DefaultBatch(workers int) int { return max(1000*workers, 10_000) }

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

	sizes []int

	plans      int // that have been made for this batch
	deferred   []int32
	isDeferred []bool // by offset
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
	protocol := e.protocol
	b.input.Deferred, b.plans = nil, 0
	var running int64
	for left := n; ; left = len(b.deferred) {
		b.analyse(n)
		endPhase(analysisPhase)
		planned := phaseBegan
		e.useProtocol(cmp.Or(b.plan.Protocol, protocol))
		decided := b.runPlan(endPhase)
		running += phaseBegan - planned
		if !decided || !b.gatherDeferred(left) {
			break
		}
	}
	e.useProtocol(protocol)
	b.input.Previous = time.Duration(running)
}

// runPlan runs the phases, and then the stale transactions. It reports whether any attempt
// was left to a core.Decider.
func (b *batch) runPlan(endPhase func(name string)) (decided bool) {
	e := b.e
	for _, phase := range b.plan.Phases {
		if len(phase.Queues) > 0 {
			e.runPhase(phase)
		}
		endPhase(phase.Name)
		if e.summary().pending > 0 {
			e.parallel(e.labels.of(decidePhase, ""), (*worker).decidePending)
			endPhase(decidePhase)
			decided = true
		}
	}
	if e.summary().checksum != 0 {
		b.mustBeComplete()
	}
	if stale := e.gatherStale(); len(stale) > 0 {
		e.runStale(stale)
		endPhase(stalePhase)
	}
	return decided
}

// analyse makes the plan.
func (b *batch) analyse(n int) {
	e := b.e
	b.input.Team = b
	b.plans++
	b.Stage("")
	b.declare(n)
	b.plan = core.Plan{Phases: b.plan.Phases[:0]}
	b.workReported = false
	e.instance.Planner.Plan(&b.input, &b.plan)
	b.Stage("")
	if !b.workReported {
		b.Leader().Work(int(float64(n) * e.stream.Accesses()))
	}
	b.mustHaveNoBareTeams()
	if e.history != nil {
		b.mustBeComplete()
		b.mustBeSafe()
	}
	if b.input.Deferred == nil {
		b.countShape()
	}
	e.workers[0].progress.Add(1)
}

// declare fills the planner's input with declarations. Each worker takes an equal share.
func (b *batch) declare(n int) {
	e := b.e
	b.input.Txns = slices.Grow(b.input.Txns[:0], n)[:n]
	e.chore(e.labels.of(analysisPhase, ""), (*worker).declareShare)
	if e.summary().toRecon > 0 {
		b.Stage("reconnaissance")
		e.parallel(e.labels.of(analysisPhase, b.stage), (*worker).reconnoitreShare)
		b.Stage("")
	}
}

func (w *worker) declareShare() {
	e, txns := w.e, w.e.batch.input.Txns
	from, to := len(txns)*w.id/len(e.workers), len(txns)*(w.id+1)/len(e.workers)
	w.toRecon = w.toRecon[:0]
	declares := !e.instance.Undeclared || e.batch.input.Deferred != nil && len(e.instance.Others) > 0
	for i := from; i < to; i++ {
		if !e.batch.holds(i) {
			txns[i] = nil
			continue
		}
		req := e.stream.At(e.round.position(i))
		txns[i] = req.Accesses
		w.countDeclared(int32(i))
		if req.Recon && declares {
			w.toRecon = append(w.toRecon, int32(i))
		}
	}
	w.Work(to - from)
}

func (w *worker) reconnoitreShare() {
	e := w.e
	w.useControl(true)
	w.attempt.Txn.Attempt = 0
	w.declarations = w.declarations[:0]
	for _, i := range w.toRecon {
		start := len(w.declarations)
		w.declarations = w.attempt.Reconnoitre(e.stream.At(e.round.position(int(i))), w.declarations)
		e.batch.input.Txns[i] = slices.Clip(w.declarations[start:])
	}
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
