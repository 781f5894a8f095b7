// Package batch takes a batch of transactions to finished phases, under a core.BatchPlanner.
//
// A [Runner] belongs to the leader, and goes through these steps:
//
//  1. It gathers each transaction's declaration, by reconnaissance where needed, or sets fences.
//  2. The protocol's planner splits the batch into phases of queues.
//  3. Each phase runs as one round, in which each worker claims queues through its [Share].
//     In a dispatched phase each asks its core.Dispatcher instead.
//     If a core.Decider has left attempts pending, they are decided after the phase.
//  4. The transactions whose declarations went stale run last.
//  5. If the protocol has deferred any, they go through the same steps as a batch of their own.
//
// The first two are the batch's analysis. The package runs no transaction itself: it is given
// an [Executor] for that.
package batch

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/instance"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/platform"
	"github.com/contend-db/contend/internal/step"
)

// The phases that are the runtime's own.
const (
	// AnalysisPhase is the first of every batch.
	AnalysisPhase = "analysis"
	// DecidePhase follows a phase that has left attempts pending.
	DecidePhase = "commit"
	// StalePhase runs the transactions whose declarations went stale.
	StalePhase = "stale"
)

// DefaultSize is the batch size for a user who gives none. It grows with the workers, so that
// each has enough to do between two barriers.
func DefaultSize(workers int) int { return max(1000*workers, 10_000) }

// An Executor runs transactions for a Runner.
type Executor struct {
	// Reserve has a worker make the missing rows of a declaration that are in scanned tables.
	Reserve func(worker int, declared []core.Access)
	// Reconnoitre appends to out the accesses that a worker finds by a trial run.
	Reconnoitre func(worker int, req *workload.Request, out []core.Access) []core.Access
	// RunPhase has every worker run what it can claim. It reports whether any attempt is pending.
	RunPhase func(core.Phase) (pending bool)
	// Decide has every worker settle its pending attempts.
	Decide func()
	// RunStale runs the transactions that have been set aside, and reports whether there were any.
	RunStale func() bool
}

// Config describes the batches of a run.
type Config struct {
	Executor
	Team      *platform.Team
	Protocols *instance.Set
	Stream    *feed.Stream
	// Size is the most transactions that the planner gets at a time.
	Size int
	// Strict checks every plan in full, before it runs.
	Strict bool
}

// A Runner runs one batch after another. It is core.Team to the planner.
type Runner struct {
	// Stats is the caller's to read and reset.
	Stats meter.PlanStats

	config Config
	team   *platform.Team
	pacer  core.Pacer // the planner, if it is one
	shares []*Share   // by worker

	base  int64 // the position of the batch's first transaction
	input core.Batch
	plan  core.Plan
	plans int // that have been made for this batch
	phase phase

	job        func(core.Worker) // the planner's, during Parallel
	runJob     func(worker int)
	stage      string
	stageBegan int64

	// unfinished counts the transactions that need a reconnaissance, and later those that are deferred.
	// One sum does for both, so that all of a worker's sums fit in one cache line.
	unfinished, checksum platform.Sum

	reserves   bool // a declaration can name a row of a scanned table
	fences     fences
	deferred   []int32
	isDeferred []bool // by offset
	sizes      []int
}

// New returns the runner of a protocol that has a planner.
func New(config Config) *Runner {
	r := &Runner{config: config, team: config.Team, unfinished: config.Team.NewSum(), checksum: config.Team.NewSum()}
	schema := config.Stream.Schema()
	r.reserves = slices.ContainsFunc(schema.Tables, func(t workload.Table) bool { return t.Scanned && t.Cover == nil })
	if r.fences.used = config.Protocols.Fenced && hasDependent(schema); r.fences.used {
		r.fences.queues = make([]fenceQueue, schema.Partitions)
	}
	r.pacer, _ = config.Protocols.Planner.(core.Pacer)
	r.runJob = func(worker int) { r.job(r.shares[worker].worker) }
	r.input.Request = func(position int) (int, []uint64) {
		req := config.Stream.At(r.base + int64(position))
		return req.Procedure, req.Args
	}
	r.input.Team, r.phase.next = r, config.Protocols.Words(1, true).Named("the runtime's counter of a phase's queues").At(0)
	return r
}

// Leader implements core.Team.
func (r *Runner) Leader() core.Worker { return r.shares[0].worker }

// Parallel implements core.Team.
func (r *Runner) Parallel(job func(core.Worker)) {
	r.job = job
	r.team.Parallel(AnalysisPhase, r.stage, r.runJob)
}

// Stage implements core.Team.
func (r *Runner) Stage(name string) {
	now := r.team.Clock.Now()
	if r.stage != "" {
		r.Stats.Stages.Add(r.stage, now-r.stageBegan)
	}
	r.stage, r.stageBegan = name, now
	r.team.Label(AnalysisPhase, name)
}

// Run plans and runs the n transactions from base on.
func (r *Runner) Run(base int64, n int) {
	protocols := r.config.Protocols
	phaseBegan := r.team.Clock.Now()
	endPhase := func(name string) {
		now := r.team.Clock.Now()
		r.Stats.Phases.Add(name, now-phaseBegan)
		phaseBegan = now
	}
	protocol := protocols.Number
	r.base, r.input.Deferred, r.plans = base, nil, 0
	var running int64
	for left := n; ; left = len(r.deferred) {
		r.analyse(n)
		endPhase(AnalysisPhase)
		planned := phaseBegan
		r.runPlan(cmp.Or(r.plan.Protocol, protocol), endPhase)
		running += phaseBegan - planned
		if r.team.Total(r.unfinished) == 0 {
			break
		}
		r.gatherDeferred(left)
	}
	r.team.Must(protocols.Use(protocol))
	r.input.Previous = time.Duration(running)
}

// analyse makes the plan.
func (r *Runner) analyse(n int) {
	r.plans++
	r.Stage("")
	r.input.Txns = slices.Grow(r.input.Txns[:0], n)[:n]
	r.team.Chore(AnalysisPhase, func(worker int) { r.shares[worker].declare() })
	if r.team.Total(r.unfinished) > 0 {
		r.Stage("reconnaissance")
		if r.reserves {
			r.team.Chore(AnalysisPhase, func(worker int) { r.shares[worker].reserve() })
		}
		r.team.Parallel(AnalysisPhase, r.stage, func(worker int) { r.shares[worker].reconnoitre() })
		r.Stage("")
	}
	if r.fences.used {
		r.Stage("fences")
		r.setFences()
		r.Stage("")
	}
	r.plan = core.Plan{Phases: r.plan.Phases[:0]}
	r.team.Hook.Tell(step.Step{Op: step.Planning})
	r.config.Protocols.Planner.Plan(&r.input, &r.plan)
	r.Stage("")
	r.team.Hook.Tell(step.Step{Op: step.Planned, Size: int(float64(n) * r.config.Stream.Accesses())})
	r.must(checkPhases(&r.plan))
	if r.config.Strict {
		r.must(checkComplete(&r.input, &r.plan))
		r.must(checkBarePhases(&r.input, &r.plan, r.config.Stream.Describe))
	}
	if r.input.Deferred == nil {
		r.countShape()
	}
	r.shares[0].member.Progress()
}

// must halts the run if its plan has a fault.
func (r *Runner) must(fault error) {
	if fault != nil {
		r.team.Must(fmt.Errorf("bad plan: %w", fault))
	}
}

// runPlan runs the phases, and then the stale transactions.
func (r *Runner) runPlan(protocol int, endPhase func(name string)) {
	for _, phase := range r.plan.Phases {
		r.team.Must(r.config.Protocols.Use(cmp.Or(phase.Protocol, protocol)))
		pending := false
		if len(phase.Queues) > 0 {
			r.phase.begin(phase, len(r.shares), r.team.Oversubscribed())
			if phase.Teams {
				r.phase.teams.form(phase.Queues, len(r.shares), r.config.Protocols.Words)
				r.Leader().Work(len(phase.Queues) + len(r.shares)/4)
			}
			pending = r.config.RunPhase(phase)
		}
		endPhase(phase.Name)
		if pending {
			r.config.Decide()
			endPhase(DecidePhase)
		}
	}
	if sum := r.team.Total(r.checksum); sum != 0 {
		r.must(checkComplete(&r.input, &r.plan))
		r.team.Must(blameDispatcher(sum, len(r.input.Txns)))
	}
	r.team.Must(r.config.Protocols.Use(protocol))
	if r.config.RunStale() {
		endPhase(StalePhase)
	}
}

// gatherDeferred makes the transactions that have been deferred the whole of the batch. planned
// is how many the last plan had.
func (r *Runner) gatherDeferred(planned int) {
	r.deferred = r.deferred[:0]
	for _, share := range r.shares {
		r.deferred, share.deferred = append(r.deferred, share.deferred...), share.deferred[:0]
	}
	// The first plan may fail them all, since the next can be of another kind.
	if len(r.deferred) == planned && r.plans > 1 {
		r.team.Must(errors.New("the protocol has deferred every transaction of a plan, so it would never finish"))
	}
	r.sortDeferred()
	r.input.Deferred = r.deferred
}

// sortDeferred sorts a few by comparing, and many by a mark for each, which takes linear time.
func (r *Runner) sortDeferred() {
	byComparing, byMarking := len(r.deferred)*bits.Len(uint(len(r.deferred))), len(r.input.Txns)/8+len(r.deferred)/4
	r.Leader().Work(min(byComparing, byMarking))
	if byComparing < byMarking {
		slices.Sort(r.deferred)
		return
	}
	r.isDeferred = slices.Grow(r.isDeferred[:0], len(r.input.Txns))[:len(r.input.Txns)]
	clear(r.isDeferred)
	for _, offset := range r.deferred {
		r.isDeferred[offset] = true
	}
	r.deferred = r.deferred[:0]
	for offset, is := range r.isDeferred {
		if is {
			r.deferred = append(r.deferred, int32(offset))
		}
	}
}

// countShape adds the plan's clusters and residual to the statistics.
func (r *Runner) countShape() {
	r.sizes = r.sizes[:0]
	for _, phase := range r.plan.Phases {
		for _, queue := range phase.Queues {
			if !phase.Bare {
				r.Stats.Residual += int64(len(queue))
			} else if len(queue) > 0 {
				r.sizes = append(r.sizes, len(queue))
			}
		}
	}
	r.Stats.AddBatch(len(r.input.Txns), r.sizes, r.plan.Fallback)
}
