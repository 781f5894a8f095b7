package batch

import "github.com/contend-db/contend/core"

// A run advances in steps, and under a planner each is a batch. A planner that is a core.Pacer
// chooses for each step: a batch or a plain round, its length, and one of several protocols.

// residualPhase is what a Pacer's plain rounds are called in results.
const residualPhase = "residual"

// Paced reports whether the planner chooses the steps. r may be nil.
func (r *Runner) Paced() bool { return r != nil && r.pacer != nil }

// Next returns the coming step, and switches to its protocol.
func (r *Runner) Next() core.Step {
	next := core.Step{Txns: r.config.Size}
	if r.pacer != nil {
		next = r.pacer.Next(r.config.Size)
		r.team.Must(r.config.Protocols.Use(next.Protocol))
	}
	if next.Txns = max(next.Txns, 1); next.Unplanned == "" {
		next.Txns = min(next.Txns, r.config.Size)
	}
	return next
}

// Done says what a step cost.
func (r *Runner) Done(done core.Step, cost core.Cost) {
	if done.Unplanned != "" {
		r.Stats.Phases.Add(AnalysisPhase, 0) // it must come first
		r.Stats.Phases.Add(residualPhase, int64(cost.Elapsed))
		r.Stats.Residual += int64(cost.Txns)
		r.Stats.AddBatch(cost.Txns, nil, done.Unplanned)
	}
	if r.pacer != nil {
		r.pacer.Done(cost)
	}
}
