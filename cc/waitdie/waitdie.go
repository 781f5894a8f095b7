// Package waitdie is two-phase locking that prevents deadlock by age
// (Rosenkrantz, Stearns and Lewis, "System Level Concurrency Control for
// Distributed Database Systems", TODS 1978).
//
// A transaction waits only for younger ones, and otherwise dies, so no cycle of
// waits can form. A lock's queue has the youngest first, as in DBx1000, so that holds
// for the waiters ahead without a check. A retry keeps its timestamp, so every transaction
// becomes the oldest in the end, and the oldest never dies.
//
// Departures from DBx1000: a transaction may pass an older one in a queue only to abort later,
// over that one's other locks. A stream of those would keep the older one out for ever. So a
// reader dies rather than join the holders while an older writer waits. And a transaction that
// has died many times dies again rather than pass anybody.
package waitdie

import (
	"github.com/contend-db/contend/cc/lock"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "waitdie"

// A request spins for long before it queues. Few requests wait at all, so they seldom race for a lock, and taking it is
// cheaper than having it handed on.
const spins = 256

// After so many deaths a transaction no longer goes ahead of older ones in a queue.
const mostDeathsToPass = 16

func init() {
	core.Register(core.Definition{
		Name:           Name,
		Summary:        "two-phase locking; an older requester waits, a younger one aborts",
		Isolation:      core.StrictSerializable,
		StarvationFree: true,
		Setup:          setup,
	})
}

func setup(env core.Env) (core.Instance, error) {
	locks, ages := lock.NewTable(env), env.PaddedWords(env.Workers()).Named("waitdie's ages")
	locks.SetSpins(env.Spins(spins))
	return core.Instance{HeaderWords: 1, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
		p := &protocol{ages: ages, own: ages.At(w.ID())}
		p.Locker = locks.Locker(w, p)
		return p
	}}, nil
}

type protocol struct {
	lock.Locker
	ages      core.Words // the timestamp of each worker's transaction
	own       core.Word
	timestamp uint64
	deaths    int
}

func (p *protocol) Begin(txn *core.Txn) error {
	p.timestamp, p.deaths = txn.Timestamp, txn.Attempt
	p.own.Store(txn.Timestamp)
	return nil
}

// Rank puts the youngest first.
func (p *protocol) Rank() uint64 { return ^p.timestamp }

// Pass decides whether to go ahead of waiters, which are all older than this transaction.
func (p *protocol) Pass(atOnce bool) error {
	if atOnce || p.deaths >= mostDeathsToPass {
		return core.ErrDied
	}
	return nil
}

// Blocked may see a blocker that has moved on to a younger transaction. Then it
// has released the lock, and Blocked is called again if others are in the way.
func (p *protocol) Blocked(block *lock.Block) error {
	for _, other := range block.Workers {
		if p.ages.At(other).Load() < p.timestamp {
			return core.ErrDied
		}
	}
	return nil
}
