// Package hstore is H-Store's partition locking (Stonebraker et al., "The End of an
// Architectural Era", VLDB 2007).
//
// The workload splits its rows into static partitions, each with one lock. A
// transaction takes the locks of all its partitions in ascending order before it
// runs, and no row lock at all. The invariant: one transaction at a time runs in a
// partition. A workload that has no partitions is one, and runs serially.
//
// Departures: workers are not tied to partitions, since the runtime hands every
// protocol the same transactions in the same way. A lock goes to the one that has waited
// longest for it. DBx1000 orders the waiters by timestamp, and aborts one that is older
// than the holder. Here the fixed order already rules out deadlock, so nothing aborts.
package hstore

import (
	"fmt"
	"slices"

	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "hstore"

const multiPartition = "multi_partition_txns"

func init() {
	core.Register(core.Definition{
		Name:      Name,
		Summary:   "one lock for each static partition, taken in order before running",
		Isolation: core.StrictSerializable,
		Counters:  []string{multiPartition},
		Setup: func(env core.Env) (core.Instance, error) {
			locks := newQueuedLocks(env)
			return core.Instance{Declared: true, Partitioned: true, New: func(w core.Worker) core.Protocol {
				return &protocol{env: env, worker: w, locks: locks, spanning: w.Counter(multiPartition)}
			}}, nil
		},
	})
}

type protocol struct {
	core.InPlace
	env      core.Env
	worker   core.Worker
	locks    *queuedLocks
	held     []int
	spanning *int64
}

func (p *protocol) Begin(txn *core.Txn) error {
	p.held = append(p.held, txn.Partitions...)
	for _, a := range txn.Accesses {
		partition := p.env.Partition(a.Key())
		if partition < 0 && a.Writes() {
			p.held = p.held[:0]
			return fmt.Errorf("a transaction writes a row of table %d that the workload puts in no partition", a.Key().Table())
		}
		if partition >= 0 && (len(p.held) == 0 || p.held[len(p.held)-1] != partition) {
			p.held = append(p.held, partition)
		}
	}
	slices.Sort(p.held)
	if p.held = slices.Compact(p.held); len(p.held) > 1 {
		*p.spanning++
	}
	for _, partition := range p.held {
		p.locks.acquire(p.worker, partition)
	}
	return nil
}

func (p *protocol) Commit() error {
	defer p.leave()
	return p.InPlace.Commit()
}

func (p *protocol) Abort() {
	defer p.leave()
	p.InPlace.Abort()
}

func (p *protocol) leave() {
	for _, partition := range p.held {
		p.locks.release(partition)
	}
	p.held = p.held[:0]
}
