package batch

import (
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/table"
)

// A dependent transaction reads its keys from rows that others write, as TPC-C's Delivery does. Its
// reconnaissance sees the data as the batch found it, and so is nearly always stale by its turn.
//
// Under a planner that is Fenced it has no reconnaissance. It gets the whole of its partitions
// instead, as if each had a lock that dependent transactions take exclusively and all others share.
// The workers list each transaction's partitions. The leader then queues those locks in one pass.

// fences is the leader's memory for that.
type fences struct {
	used     bool         // by this run
	all      []core.Fence // by transaction
	queues   []fenceQueue // by partition
	after    []int32      // the memory of every Fence.After
	lastSeen []int32      // by transaction: the last one, plus one, that has it in its After
}

// A fenceQueue has a partition's last dependent transaction, if any, and the others since.
type fenceQueue struct{ dependent, others []int32 }

// partitionLists has the partitions of each of one worker's transactions.
type partitionLists struct {
	lists      []partitionList
	partitions []int // the memory of all lists
	listed     []int
}

type partitionList struct{ txn, from, to int32 }

func hasDependent(schema *workload.Schema) bool {
	return slices.ContainsFunc(schema.Procedures, func(p workload.Procedure) bool { return p.Dependent })
}

// add makes a transaction's list, and returns it.
func (l *partitionLists) add(schema *workload.Schema, txn int, req *workload.Request, declared []core.Access) []int {
	from, procedure := len(l.partitions), &schema.Procedures[req.Procedure]
	include := func(p int) {
		if p >= 0 && p < schema.Partitions && !slices.Contains(l.partitions[from:], p) {
			l.partitions = append(l.partitions, p)
		}
	}
	if procedure.Dependent && procedure.Partitions != nil {
		l.listed = procedure.Partitions(req, l.listed[:0])
		for _, p := range l.listed {
			include(p)
		}
	}
	if procedure.Dependent && len(l.partitions) == from {
		for p := range schema.Partitions {
			l.partitions = append(l.partitions, p)
		}
	}
	for _, a := range declared {
		include(table.Partition(schema, a.Key()))
	}
	l.lists = append(l.lists, partitionList{int32(txn), int32(from), int32(len(l.partitions))})
	return slices.Clip(l.partitions[from:])
}

// findPartitions is a worker's part. A dependent transaction loses its declaration, since its
// partitions include that.
func (s *Share) findPartitions() {
	r, l := s.runner, &s.touched
	schema, accesses := r.config.Stream.Schema(), 0
	l.lists, l.partitions = l.lists[:0], l.partitions[:0]
	s.eachOwn(func(txn int, req *workload.Request) {
		accesses += len(r.input.Txns[txn])
		if partitions := l.add(schema, txn, req, r.input.Txns[txn]); schema.Procedures[req.Procedure].Dependent {
			r.input.Txns[txn], r.fences.all[txn].Partitions = nil, partitions
		}
	})
	s.member.Work(len(l.lists) + accesses/4)
}

// setFences fills in the planner's Fences. The declarations must be complete.
func (r *Runner) setFences() {
	f, n := &r.fences, len(r.input.Txns)
	f.all, f.lastSeen = slices.Grow(f.all[:0], n)[:n], slices.Grow(f.lastSeen[:0], n)[:n]
	clear(f.all)
	clear(f.lastSeen)
	r.team.Chore(AnalysisPhase, func(worker int) { r.shares[worker].findPartitions() })
	for p := range f.queues {
		f.queues[p] = fenceQueue{f.queues[p].dependent[:0], f.queues[p].others[:0]}
	}
	f.after = f.after[:0]
	for _, s := range r.shares {
		for _, t := range s.touched.lists {
			f.enqueue(t.txn, s.touched.partitions[t.from:t.to])
		}
	}
	r.Leader().Work((n + len(f.after)) / 2)
	core.Exchange(r.Leader(), 20*n)
	r.input.Fences = f.all
}

// enqueue must get the transactions in order.
func (f *fences) enqueue(txn int32, partitions []int) {
	from, dependent := len(f.after), len(f.all[txn].Partitions) > 0
	for _, p := range partitions {
		q := &f.queues[p]
		before := q.dependent
		if dependent && len(q.others) > 0 {
			before = q.others // each of which comes after q.dependent
		}
		for _, earlier := range before {
			if f.lastSeen[earlier] != txn+1 {
				f.after, f.lastSeen[earlier] = append(f.after, earlier), txn+1
			}
		}
		if dependent {
			q.dependent, q.others = append(q.dependent[:0], txn), q.others[:0]
		} else {
			q.others = append(q.others, txn)
		}
	}
	f.all[txn].After = slices.Clip(f.after[from:])
}
