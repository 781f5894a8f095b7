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
// Writes are in place, and one worker cannot undo another's, so a wound is a message. The victim
// must abort when it has to wait for a lock, since it could then be part of a deadlock. It also
// aborts at its next access if it still has far to go. One that is near its end runs on to its
// commit, which frees the lock about as soon as an abort would. A victim releases the lock that it
// was wounded over before its others.
//
// With writes=copy a writer works on a private copy and installs it at commit, as in Bamboo-Public.
// An older request then takes the lock at once, unless the victim is committing. That gains a few
// percent at best, where a victim is slow to let go. Mostly the copies cost more than the waits
// that they save, so the default writes in place.
//
// Departures from Bamboo-Public: a lock takes no latch unless a request queues. A wounded reader
// may still commit. So under writes=copy a writer passes it at once, but commits only after it has
// left. A request that meets a committing victim waits, where theirs aborts.
package woundwait

import (
	"github.com/contend-db/contend/cc/internal/age"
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
		Options: []core.Option{age.Option(), {
			Name: "writes", Default: "in-place", Choices: []string{"in-place", "copy"}, OmitDefault: true,
			Usage: "in-place, so that the older waits for its victim to let go, or on a copy, so that it takes the lock at once",
		}},
		Setup: setup,
	})
}

func setup(env core.Env) (core.Instance, error) {
	locks, ages := lock.NewTable(env), env.PaddedWords(env.Workers()).Named("woundwait's ages")
	wounds := env.Words(woundWords * env.Workers()).Named("woundwait's wounds")
	locks.SetSpins(env.Spins(spins))
	keeps, copies := age.IsKept(env), env.Options().Text("writes") == "copy"
	return core.Instance{HeaderWords: 1, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
		p := &protocol{locks: locks, ages: ages, wounds: wounds, worker: w, wound: wounds.At(woundWords * w.ID()), keeps: keeps}
		if copies {
			return newPreemptor(p)
		}
		p.Locker = locks.Locker(w, p)
		return p
	}}, nil
}

// A worker has a cache line in wounds. Its wound is first, and a preemptor's status second.
const woundWords = core.CacheLine / 8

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

// Blocked wounds the younger holders, unless this attempt has been wounded itself.
func (p *protocol) Blocked(block *lock.Block) error {
	if p.wound.Load() != 0 {
		return p.giveUp()
	}
	for _, other := range block.Workers {
		if p.isOlderThan(other) {
			p.inflict(other, block.Key)
		}
	}
	return nil
}

func (p *protocol) isOlderThan(worker int) bool { return p.ages.At(worker).Load() > p.age }

// inflict stores a wound before it nudges, so a victim that is about to wait
// either sees the wound or is woken.
func (p *protocol) inflict(victim int, over core.Key) {
	if p.wounds.At(woundWords*victim).CompareAndSwap(0, uint64(over)+1) {
		p.locks.Nudge(victim)
	}
}
