// Package calvin is Calvin's deterministic locking (Thomson et al., "Calvin: Fast
// Distributed Transactions for Partitioned Database Systems", SIGMOD 2012), on one
// node.
//
// Transactions request all their shared and exclusive locks in the order of the
// batch, and each lock is granted in the order of its requests. The invariant: a
// transaction runs only after every earlier one that it conflicts with. So nothing
// aborts, and the result is that of the batch's order on any number of workers.
//
// The locks are divided among several lock managers, as in the Calvin that Aria's
// authors wrote. The paper's has one. Their number changes nothing in the result.
//
// Departures: since the order of the grants is known ahead, the lock managers make
// one pass over the batch and leave each transaction a list of those that it comes
// after. They do so before the batch runs, not beside it, and then run transactions
// like any worker. Knowing the whole batch lets it run in order of the grants, where
// Aria's Calvin holds up every transaction behind one that waits. The paper gives a
// dependent transaction a reconnaissance, and a later place if that goes stale. Here it
// locks its partitions, and keeps its place.
package calvin

import (
	"slices"

	"github.com/contend-db/contend/cc/internal/deal"
	"github.com/contend-db/contend/cc/internal/items"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "calvin"

func init() {
	core.Register(core.Definition{
		Name:           Name,
		Summary:        "deterministic locking: every lock is granted in the order of the batch",
		Isolation:      core.StrictSerializable,
		StarvationFree: true,
		InOrder:        true,
		Options: []core.Option{{Name: "managers", Kind: core.Int, Default: "0", Min: 0, Max: core.MaxWorkers, OmitDefault: true,
			Usage: "lock managers, and at most one for each worker; 0 is as many as the batch keeps busy"}},
		Setup: func(env core.Env) (core.Instance, error) {
			s := &scheduler{env: env, items: items.New(env), wanted: env.Options().Int("managers"),
				managers: make([]manager, env.Workers()), shares: make([]share, env.Workers())}
			return core.Instance{Declared: true, Fenced: true, Planner: s, New: func(w core.Worker) core.Protocol {
				return &protocol{scheduler: s, worker: w}
			}}, nil
		},
	})
}

// A scheduler has the lock managers, and hands out the transactions.
type scheduler struct {
	env   core.Env
	items *items.Table
	// after holds, by transaction, those that it comes after.
	after  [][]int32
	fences []core.Fence // add to after, unless nil
	// done holds, by transaction, the number of the last batch in which it ended.
	done  core.Words
	batch uint64

	wanted   int       // managers, or 0 to go by the batch
	managers []manager // by worker
	shares   []share   // by worker

	depth  []int32 // by transaction: the longest chain of waits that leads to it
	all    deal.Arrivals
	order  []int32
	counts []int32
	levels [][]int32 // the parts of order that have one depth
	queues [][]int32
	teams  teams
}

// Several managers take three passes where one takes one. That pays only if each has so many
// accesses, and if there are fewestManagers or every worker is one.
const (
	fewestManagers     = 4
	accessesPerManager = 1024
)

func (s *scheduler) managersFor(accesses int) int {
	if s.wanted > 0 {
		return min(s.wanted, len(s.managers))
	}
	if n := min(accesses/accessesPerManager, len(s.managers)); n >= min(fewestManagers, len(s.managers)) {
		return n
	}
	return 1
}

func (s *scheduler) Plan(batch *core.Batch, plan *core.Plan) {
	batch.Stage("preprocess")
	s.items.Number(batch)
	batch.Stage("lock manager")
	n := len(batch.Txns)
	if s.batch++; n > s.done.Len() {
		s.done = s.env.PaddedWords(2 * n).Named("calvin's done words") // neighbours end on different workers
	}
	s.after, s.depth = deal.Resize(s.after, n), deal.Zeroed(s.depth, n)
	if managers := s.managersFor(s.items.Accesses(0, n)); managers > 1 {
		s.lockTogether(batch, s.managers[:managers])
	} else {
		s.lockAlone(batch)
	}
	s.fences = batch.Fences
	for txn := range s.after {
		for _, list := range s.earlier(txn) {
			for _, earlier := range list {
				s.depth[txn] = max(s.depth[txn], s.depth[earlier]+1)
			}
		}
	}
	s.sortByDepth(batch.Deferred)
	phase := core.Phase{Name: "locked"}
	if s.isNarrow() {
		phase.Queues = s.byTeam(batch)
	} else {
		phase.Queues = s.inPieces()
	}
	plan.Phases = append(plan.Phases, phase)
}

// earlier lists the transactions that one comes after: for its rows, and for its partitions.
func (s *scheduler) earlier(txn int) [2][]int32 {
	if s.fences == nil {
		return [2][]int32{s.after[txn]}
	}
	return [2][]int32{s.after[txn], s.fences[txn].After}
}

// sortByDepth orders the transactions about as their locks would be granted. Each
// comes behind all that it waits for, so the first unfinished one can always run.
// If only is not nil, it lists the transactions that are to run.
func (s *scheduler) sortByDepth(only []int32) {
	if only == nil {
		only = s.all.First(len(s.depth))
	}
	s.counts, s.order = deal.Zeroed(s.counts, len(s.depth)+1), deal.Zeroed(s.order, len(only))
	for _, txn := range only {
		s.counts[s.depth[txn]+1]++
	}
	for depth := range s.depth {
		s.counts[depth+1] += s.counts[depth]
	}
	for _, txn := range only {
		depth := s.depth[txn]
		s.order[s.counts[depth]] = txn
		s.counts[depth]++
	}
	s.levels = s.levels[:0]
	for depth, from := 0, int32(0); int(from) < len(s.order); depth++ {
		s.levels = append(s.levels, s.order[from:s.counts[depth]])
		from = s.counts[depth]
	}
}

// inPieces cuts the levels into queues, for whichever worker is free. Transactions of one depth
// never wait for each other, so they may share a queue.
func (s *scheduler) inPieces() [][]int32 {
	s.queues = s.queues[:0]
	for _, level := range s.levels {
		s.queues = slices.AppendSeq(s.queues, slices.Chunk(level, min(len(level)/(2*s.env.Workers())+1, 16)))
	}
	return s.queues
}

type protocol struct {
	core.InPlace
	*scheduler
	worker core.Worker
	own    core.Word
}

func (p *protocol) Begin(txn *core.Txn) error {
	p.own = p.done.At(txn.Position)
	for _, list := range p.earlier(txn.Position) {
		for _, earlier := range list {
			for p.done.At(int(earlier)).Load() != p.batch {
				p.worker.Pause(core.Wait{For: "an earlier transaction of the batch", Unbounded: true})
			}
		}
	}
	return nil
}

func (p *protocol) Commit() error {
	defer p.own.Store(p.batch)
	return p.InPlace.Commit()
}

// Abort releases the locks too: the runtime never retries an attempt within its
// phase unless the protocol asks it to.
func (p *protocol) Abort() {
	defer p.own.Store(p.batch)
	p.InPlace.Abort()
}
