package core

import "time"

// A BatchPlanner splits a batch into phases of queues. The runtime calls Plan
// on worker 0 while no transaction is running, and counts it in the run's time.
type BatchPlanner interface {
	// Plan fills in plan, which arrives empty. The plan may refer to the
	// planner's own memory until the next call.
	Plan(batch *Batch, plan *Plan)
}

// A Batch is the transactions to plan, and the means to plan them.
type Batch struct {
	// Txns holds each transaction's declared accesses, in order of arrival.
	Txns [][]Access
	// Previous is how long the phases of the previous plan took to run.
	Previous time.Duration
	Team
}

// A Team lends the run's workers to a planner.
type Team interface {
	// Leader is the worker that Plan runs on.
	Leader() Worker
	// Parallel runs job on every worker, and returns when all are done.
	Parallel(job func(Worker))
	// Stage names what the planner does from here on, for results and profiles.
	Stage(name string)
}

// A Plan puts each transaction of a batch in exactly one queue.
type Plan struct {
	// Phases run one after another, with a barrier between them.
	Phases []Phase
	// Fallback, if set, says why the planner gave up on its usual kind of plan.
	// Results count the batches by this text.
	Fallback string
}

// A Phase is a set of queues. Idle workers take them in order, and each runs its
// queue from front to back.
type Phase struct {
	// Name appears in results and profiles.
	Name string
	// Bare runs the phase with no concurrency control, so a row that one queue
	// writes must be touched by no other. Its queues are reported as clusters.
	// Otherwise it runs under the Instance's Protocol, and is the residual.
	Bare bool
	// Queues hold positions in Batch.Txns.
	Queues [][]int32
}
