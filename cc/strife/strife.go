// Package strife is the batch scheduler of Prasaad, Cheung and Suciu, "Improving
// High Contention OLTP Performance via Transaction Scheduling" (arXiv 1810.01997).
//
// It splits a batch into clusters, each of which runs serially with no
// concurrency control, and a residual that runs afterwards under a protocol.
// The invariant: clusters and residual partition the batch, and no item that the
// batch writes is touched from two clusters. The serial order that results is not
// the order of arrival.
//
// The analysis has the paper's four stages, one to a file: pre-process, spot,
// allocate and merge. Where the paper is silent or wrong:
//
//   - Items live in a table of the batch's keys, not in the rows. Walking the
//     rows costs more than the locks that it saves.
//   - Pre-process also drops the items that only one transaction touches.
//   - A read of an item that the batch writes counts as much as a write.
//   - The last allocation claims items too, or two clusters could share one.
//   - The merge test does not bring the residual under alpha of the batch, as the
//     paper claims. If it has not, the heaviest pairs are merged as long as enough
//     parallelism is left; failing that, the whole batch is residual.
//   - A batch that is one cluster runs serially or as residual, whichever has
//     been measured to be faster.
//   - Transactions that are left with no item even out the clusters.
//
// The package also registers a variant; see [AdaptiveName].
package strife

import (
	"fmt"

	"github.com/contend-db/contend/cc/internal/items"
	_ "github.com/contend-db/contend/cc/nowait" // the default for the residual
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "strife"

// serial is the value of the residual option that runs the residual on one worker.
const serial = "serial"

// The counters.
const (
	spotted      = "spotted_clusters"
	merged       = "merges"
	forcedMerged = "forced_merges"
)

var options = []core.Option{
	{Name: "alpha", Kind: core.Float, Default: "0.2", Min: 0, Max: 1,
		Usage: "merge threshold, and the residual share above which a batch falls back"},
	{Name: "samples", Kind: core.Int, Default: "150", Min: 1, Max: 1000,
		Usage: "transactions that the spot stage samples"},
	{Name: "residual", Default: "nowait",
		Usage: `protocol for the residual, or "serial" for one worker with none`},
}

func init() {
	register(Name, "clusters each batch by its conflicts, and runs the clusters without locks", func(env core.Env) core.BatchPlanner {
		return newPlanner(env)
	})
}

func register(name, summary string, planner func(core.Env) core.BatchPlanner) {
	core.Register(core.Definition{
		Name: name, Summary: summary, Options: options, Counters: []string{spotted, merged, forcedMerged},
		Setup: func(env core.Env) (instance core.Instance, err error) {
			if residual := env.Options().Text("residual"); residual == serial {
				// The residual is a single queue, so nothing runs beside it. Declared
				// keeps stale transactions from running side by side.
				instance = core.Instance{Declared: true, New: func(core.Worker) core.Protocol { return new(core.InPlace) }}
			} else if instance, err = env.Setup(residual); err != nil {
				return instance, fmt.Errorf("--%s.residual takes %q or a protocol: %w", name, serial, err)
			}
			instance.Planner = planner(env)
			return instance, nil
		},
	})
}

// A transaction's fate is its cluster's number, from zero, or one of these.
const (
	undecided = -1 - iota
	residual
	free // conflicts with no other transaction
)

type planner struct {
	alpha   float64
	samples int
	serial  bool
	workers int

	env   core.Env
	items *items.Table
	// owners holds the number plus one of the cluster that has claimed an item.
	// It is set once, by compare-and-swap.
	owners   core.Words
	fate     []int32 // by transaction
	clusters clusters
	tallies  []tally // by worker
	queues   queues
	choice   choice
}

func newPlanner(env core.Env) *planner {
	return &planner{
		alpha:   env.Options().Float("alpha"),
		samples: env.Options().Int("samples"),
		serial:  env.Options().Text("residual") == serial,
		workers: env.Workers(),
		env:     env,
		items:   items.New(env),
		tallies: make([]tally, env.Workers()),
	}
}

// The reasons for a fallback.
const (
	overBound     = "residual over alpha: all residual"
	singleSerial  = "single cluster: serial"
	singleLocking = "single cluster: all residual"
)

func (p *planner) analyse(batch *core.Batch) {
	batch.Stage("preprocess")
	p.preprocess(batch)
	batch.Stage("spot")
	p.spot(batch.Leader())
	batch.Stage("allocate")
	p.allocate(batch)
	batch.Stage("merge")
	p.merge(batch)
}

func (p *planner) Plan(batch *core.Batch, plan *core.Plan) {
	p.choice.learn(batch.Previous)
	p.analyse(batch)
	n := len(batch.Txns)
	switch {
	case !p.withinBound():
		plan.Fallback = overBound
	case p.workers > 1 && p.clusters.largest() >= dominant(n):
		if plan.Fallback = singleLocking; p.serial || p.choice.serial(n) {
			plan.Fallback = singleSerial
		}
	}
	if plan.Fallback == overBound || plan.Fallback == singleLocking {
		for i := range p.fate {
			p.fate[i] = residual
		}
		clear(p.clusters.size)
	}
	p.layOut(plan)
	batch.Leader().Work(n)
}

// dominant is the size from which a cluster leaves no parallelism to speak of.
func dominant(txns int) int { return txns - txns/10 }

// each runs job on all workers, each on its share of the batch's transactions. A
// share stays with its worker from stage to stage, and so in that worker's cache.
func (p *planner) each(batch *core.Batch, job func(w core.Worker, from, to int)) {
	n := len(batch.Txns)
	batch.Parallel(func(w core.Worker) { job(w, n*w.ID()/p.workers, n*(w.ID()+1)/p.workers) })
}
