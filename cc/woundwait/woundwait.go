// Package woundwait is two-phase locking in which age breaks deadlock by force
// (Rosenkrantz, Stearns and Lewis, "System Level Concurrency Control for
// Distributed Database Systems", TODS 1978).
//
// A request wounds every younger holder in its way, and then waits. A lock's queue has
// the oldest first, so a younger waiter is passed and need not be wounded. The
// invariant: a transaction waits only for older ones and for wounded ones, and a
// wounded one never waits, so no cycle can last.
//
// A retry takes a fresh timestamp, as in the wound-wait of Bamboo's authors (Bamboo-Public), so a
// transaction can starve. With timestamp=kept it keeps its first one, as in the paper, and none
// can. That is slower on hot rows: a retry comes back from its back-off as the oldest, with no
// locks, and wounds those that have nearly finished.
//
// One worker cannot undo another's writes, so a wound is a message. The victim must abort when
// it has to wait for a lock, since it could then be part of a deadlock. It also aborts at its next
// access if it still has far to go. One that is near its end runs on to its commit, which frees the
// lock about as soon as an abort would. A victim releases the lock that it was wounded over before
// its others.
//
// Departures from Bamboo-Public: there a writer works on a copy, so the older request takes the
// lock at once and the victim always aborts. And every lock operation there takes a latch.
package woundwait

import (
	"github.com/contend-db/contend/cc/lock"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "woundwait"

const errWounded core.Abort = "wounded"

// A request looks at a lock only a few times before it queues, because one that spins has no place in the order of age.
const spins = 16

func init() {
	core.Register(core.Definition{
		Name:      Name,
		Summary:   "two-phase locking; an older requester aborts a younger holder",
		Isolation: core.StrictSerializable,
		Options: []core.Option{{
			Name: "timestamp", Default: "fresh", Choices: []string{"fresh", "kept"}, OmitDefault: true,
			Usage: "a retry's timestamp: fresh, as in Bamboo's code, or kept, so that nothing starves",
		}},
		Setup: setup,
	})
}

func setup(env core.Env) (core.Instance, error) {
	locks, ages, wounds := lock.NewTable(env), env.PaddedWords(env.Workers()), env.PaddedWords(env.Workers())
	locks.SetSpins(env.Spins(spins))
	keeps := env.Options().Text("timestamp") == "kept"
	return core.Instance{HeaderWords: 1, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
		p := &protocol{locks: locks, ages: ages, wounds: wounds, worker: w, wound: wounds.At(w.ID()), keeps: keeps}
		p.Locker = locks.Locker(w, p)
		return p
	}}, nil
}

type protocol struct {
	lock.Locker
	locks *lock.Table
	// By worker: its transaction's timestamp, and the key plus one over which
	// that was wounded.
	ages, wounds core.Words
	worker       core.Worker
	wound        core.Word
	age          uint64
	keeps        bool // a retry keeps its timestamp
	// These count those of the running attempt, and of the last that committed.
	accesses, lastLength int
}

// Begin drops any wound: it was over a lock that has been released since. One that
// arrives late costs a needless abort, and no more.
func (p *protocol) Begin(txn *core.Txn) error {
	if p.wound.Load() != 0 {
		p.wound.Store(0)
	}
	p.age, p.accesses = txn.Timestamp, 0
	if txn.Attempt > 0 && !p.keeps {
		p.age = max(p.age, uint64(p.worker.Now())<<core.WorkerBits|uint64(p.worker.ID()))
	}
	p.ages.At(p.worker.ID()).Store(p.age)
	return nil
}

func (p *protocol) Read(row core.Row) ([]byte, error) {
	if p.isEarly() && p.wound.Load() != 0 {
		return nil, p.giveUp()
	}
	return p.Locker.Read(row)
}

func (p *protocol) Write(row core.Row) ([]byte, error) {
	if p.isEarly() && p.wound.Load() != 0 {
		return nil, p.giveUp()
	}
	return p.Locker.Write(row)
}

// isEarly counts an access, and reports whether a third or more of the transaction is still to come.
// It takes the transaction to be as long as the worker's last.
func (p *protocol) isEarly() bool {
	p.accesses++
	return 3*p.accesses <= 2*p.lastLength
}

// giveUp aborts a transaction that has been wounded.
func (p *protocol) giveUp() error {
	over := core.Key(p.wound.Load() - 1)
	p.Yield(over)
	return core.Refuse(p.worker, over, errWounded)
}

func (p *protocol) Commit() error {
	p.lastLength = p.accesses
	return p.Locker.Commit()
}

// Rank puts the oldest first.
func (p *protocol) Rank() uint64 { return p.age }

// Pass allows it, since all that it would pass are younger.
func (p *protocol) Pass(bool) error { return nil }

// Blocked stores a wound before it nudges, so a victim that is about to wait
// either sees the wound or is woken.
func (p *protocol) Blocked(block *lock.Block) error {
	if p.wound.Load() != 0 {
		return p.giveUp()
	}
	for _, other := range block.Workers {
		if p.ages.At(other).Load() > p.age && p.wounds.At(other).CompareAndSwap(0, uint64(block.Key)+1) {
			p.locks.Nudge(other)
		}
	}
	return nil
}
