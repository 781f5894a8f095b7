// Package calvin is Calvin's deterministic locking (Thomson et al., "Calvin: Fast
// Distributed Transactions for Partitioned Database Systems", SIGMOD 2012), on one
// node.
//
// Transactions request all their shared and exclusive locks in the order of the
// batch, and each lock is granted in the order of its requests. The invariant: a
// transaction runs only after every earlier one that it conflicts with. So nothing
// aborts, and the result is that of the batch's order on any number of workers.
//
// Departures: since the order of the grants is known ahead, the lock manager makes
// one pass over the batch and leaves each transaction a list of those that it comes
// after. It does so before the batch runs, not beside it. A transaction whose
// reconnaissance has gone stale runs after the batch, alone, not in a later one.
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
		Setup: func(env core.Env) (core.Instance, error) {
			m := &manager{env: env, items: items.New(env)}
			return core.Instance{Declared: true, Planner: m, New: func(w core.Worker) core.Protocol {
				return &protocol{manager: m, worker: w}
			}}, nil
		},
	})
}

// A manager is the lock manager.
type manager struct {
	env   core.Env
	items *items.Table
	// Transaction i comes after those in after[starts[i]:starts[i+1]].
	after, starts []int32
	// done holds, by transaction, the number of the last batch in which it ended.
	done  core.Words
	batch uint64

	locks   []lockQueue // by item
	readers []reader
	depth   []int32 // by transaction: the longest chain of waits that leads to it
	all     deal.Arrivals
	order   []int32
	counts  []int32
	queues  [][]int32
}

// A lockQueue is the tail of a lock's queue: the last writer plus one, and the
// list of the readers since.
type lockQueue struct{ writer, readers int32 }

type reader struct{ txn, next int32 }

func (m *manager) Plan(batch *core.Batch, plan *core.Plan) {
	batch.Stage("preprocess")
	m.items.Number(batch)
	batch.Stage("lock manager")
	n := len(batch.Txns)
	if m.batch++; n > m.done.Len() {
		m.done = m.env.PaddedWords(2 * n) // neighbours end on different workers
	}
	m.locks, m.depth = deal.Zeroed(m.locks, m.items.Len()), deal.Zeroed(m.depth, n)
	m.readers, m.after, m.starts = append(m.readers[:0], reader{}), m.after[:0], append(m.starts[:0], 0)
	for txn, accesses := range batch.Txns {
		for i, a := range accesses {
			if item := m.items.At(txn, i); item != 0 {
				m.request(&m.locks[item], int32(txn), a.Writes())
			}
		}
		m.starts = append(m.starts, int32(len(m.after)))
		batch.Leader().Work(len(accesses))
	}
	plan.Phases = append(plan.Phases, core.Phase{Name: "locked", Queues: m.byDepth(batch.Deferred)})
}

func (m *manager) request(q *lockQueue, txn int32, exclusive bool) {
	if q.writer != 0 && (q.readers == 0 || !exclusive) {
		m.follow(txn, q.writer-1)
	}
	if !exclusive {
		m.readers = append(m.readers, reader{txn, q.readers})
		q.readers = int32(len(m.readers) - 1)
		return
	}
	for r := q.readers; r != 0; r = m.readers[r].next {
		m.follow(txn, m.readers[r].txn)
	}
	*q = lockQueue{writer: txn + 1}
}

func (m *manager) follow(txn, earlier int32) {
	m.after, m.depth[txn] = append(m.after, earlier), max(m.depth[txn], m.depth[earlier]+1)
}

// byDepth hands the transactions out about as their locks would be granted. Each
// comes behind all that it waits for, so the first unfinished one can always run.
// If only is not nil, it lists the transactions that are to run.
func (m *manager) byDepth(only []int32) [][]int32 {
	if only == nil {
		only = m.all.First(len(m.depth))
	}
	m.counts, m.order = deal.Zeroed(m.counts, len(m.depth)+1), deal.Zeroed(m.order, len(only))
	for _, txn := range only {
		m.counts[m.depth[txn]+1]++
	}
	for depth := range m.depth {
		m.counts[depth+1] += m.counts[depth]
	}
	for _, txn := range only {
		depth := m.depth[txn]
		m.order[m.counts[depth]] = txn
		m.counts[depth]++
	}
	// Transactions of one depth never wait for each other, so they may share a queue.
	m.queues = m.queues[:0]
	for depth, from := 0, int32(0); int(from) < len(m.order); depth++ {
		level := m.order[from:m.counts[depth]]
		m.queues = slices.AppendSeq(m.queues, slices.Chunk(level, min(len(level)/(2*m.env.Workers())+1, 16)))
		from = m.counts[depth]
	}
	return m.queues
}

type protocol struct {
	core.InPlace
	*manager
	worker core.Worker
	own    core.Word
}

func (p *protocol) Begin(txn *core.Txn) error {
	p.own = p.done.At(txn.Position)
	for _, earlier := range p.after[p.starts[txn.Position]:p.starts[txn.Position+1]] {
		for p.done.At(int(earlier)).Load() != p.batch {
			p.worker.Pause(core.Wait{For: "an earlier transaction of the batch"})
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
