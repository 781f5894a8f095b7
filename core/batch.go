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
	// Deferred, if not nil, lists the transactions that a [Decider] has aborted, or that have met
	// [ErrDeferred], in order. The plan is then for those alone, and the others in Txns are empty.
	Deferred []int32
	// Fences is nil unless the Instance is Fenced and the workload has dependent transactions. It
	// then has an entry for each of Txns.
	Fences []Fence
	// Request returns the procedure of the transaction at a position, as in Txn.Procedure, and its
	// arguments. Those mean whatever the workload wants, and must not be changed.
	Request func(position int) (procedure int, args []uint64)
	// Previous is how long the phases of the previous plan took to run.
	Previous time.Duration
	Team
}

// A Fence orders a transaction against the dependent ones, whose keys cannot be known ahead. Each of
// those declares nothing, and has whole partitions to itself while it runs.
type Fence struct {
	// After lists earlier transactions that must have ended before this one begins.
	After []int32
	// Partitions are those of a dependent transaction, as in Txn.Partitions. Others have none.
	Partitions []int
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
	// Protocol, if not 0, is i+1 to run the phases under Instance.Others[i].
	Protocol int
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
	// Teams lets several workers share a queue. Each queue gets a team of workers with
	// neighbouring numbers, in proportion to its length. A worker whose queue is empty
	// joins another. A queue then has no order, so the phase cannot be Bare.
	Teams bool
	// Unordered says that a transaction need not end before the next in its queue starts.
	// Only then, or with Teams, may a worker set an aborted one aside under --abort-buffer.
	Unordered bool
	// Dispatched leaves it to each worker's [Dispatcher] to say what runs, and when. The queues then
	// only list the phase's transactions. It cannot be Bare, or have Teams.
	Dispatched bool
	// Protocol, if not 0, replaces Plan.Protocol for this phase.
	Protocol int
	// Queues hold positions in Batch.Txns.
	Queues [][]int32
}

// A Pacer is a BatchPlanner that also decides how much to run at a time, and whether to
// plan it at all. The runtime calls it on worker 0 while no transaction is running.
type Pacer interface {
	// Next says how to run the coming transactions. batch is the run's batch size.
	Next(batch int) Step
	// Done says what that step cost.
	Done(Cost)
}

// A Step is some consecutive transactions, and the way to run them.
type Step struct {
	// Txns is how many, at the most. The runtime takes at least one, and plans no more
	// than the batch size.
	Txns int
	// Unplanned, if set, runs them as if there were no planner: Plan is not called.
	// Results count the step as a batch, with this text as its fallback.
	Unplanned string
	// Protocol is 0 for the Instance's own, and i+1 for Instance.Others[i].
	Protocol int
}

// A Cost is what a step took.
type Cost struct {
	Txns int
	// Left is how many remain of a stream that ends, such as a trace. It is zero for one that does not.
	Left int
	// Elapsed includes the planning, and the waits at barriers.
	Elapsed time.Duration
	// Idle is the time, besides, that a worker waited on average for transactions to arrive.
	// It is zero unless the run has a fixed rate.
	Idle time.Duration
	// Busy is the sum over workers of the time spent on transactions, with their
	// retries, lock waits and back-off.
	Busy time.Duration
	// Waiting is the part of Busy that went on lock waits and back-off.
	Waiting time.Duration
}
