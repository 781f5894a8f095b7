// Package ordered is two-phase locking in one global order.
//
// A transaction takes the locks of all its declared rows, by ascending key,
// before it runs. Waits then only ever lead to higher keys, so there is no
// deadlock and no abort on a conflict. This is the LockOrdered baseline of
// Prasaad, Cheung and Suciu (arXiv 1810.01997).
package ordered

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/contend-db/contend/cc/internal/kernel"
	"github.com/contend-db/contend/cc/lock"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "ordered"

// A request spins for long before it queues, since no wait can be part of a deadlock.
const spins = 256

func init() {
	core.Register(core.Definition{
		Name:           Name,
		Summary:        "takes all declared locks in key order before running; never aborts on a conflict",
		Isolation:      core.StrictSerializable,
		StarvationFree: true,
		Setup: func(env core.Env) (core.Instance, error) {
			locks := lock.NewTable(env)
			locks.SetSpins(env.Spins(spins))
			return core.Instance{HeaderWords: 1, ReadsWriteHeader: true, Declared: true, New: func(w core.Worker) core.Protocol {
				return &protocol{Locker: locks.Locker(w, nil), worker: w}
			}}, nil
		},
	})
}

type protocol struct {
	lock.Locker
	worker core.Worker
	order  []int32
}

func (p *protocol) Begin(txn *core.Txn) error {
	p.sort(txn.Accesses)
	p.worker.Work(len(p.order) * bits.Len(uint(len(p.order))) / 2) // a comparison is half an item
	for _, i := range p.order {
		if err := p.Lock(txn.Rows[i], txn.Accesses[i].Writes()); err != nil {
			return err
		}
	}
	return nil
}

func (p *protocol) Read(row core.Row) ([]byte, error)  { return row.Image(), nil }
func (p *protocol) Write(row core.Row) ([]byte, error) { return p.Edit(row), nil }

// sort lists the accesses by key.
func (p *protocol) sort(accesses []core.Access) {
	p.order = slices.Grow(p.order[:0], len(accesses))[:len(accesses)]
	if len(accesses) <= kernel.MostOrdered {
		kernel.Order(accesses, p.order)
		return
	}
	for i := range p.order {
		p.order[i] = int32(i)
	}
	slices.SortFunc(p.order, func(a, b int32) int { return cmp.Compare(accesses[a], accesses[b]) })
}
