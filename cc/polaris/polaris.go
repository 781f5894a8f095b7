// Package polaris is Polaris (Ye, Hwang, Chen and Yu, "Polaris: Enabling Transaction Priority in
// Optimistic Concurrency Control", SIGMOD 2023).
//
// It is Silo with reservations. A transaction with a priority reserves each row that it accesses,
// unless a higher priority has. A transaction may read a row that is reserved above its own
// priority, but not write it. Those of one priority are optimistic among themselves, and at the
// lowest nobody reserves at all. The invariant is Silo's: a commit validates all that was read. A
// reservation only decides who aborts.
//
// A transaction's priority rises as it aborts, which cuts the tail of the latency.
//
// A committer that finds a row latched, or reserved above it, releases its latches and tries again
// until one of its rows changes, as in the authors' code. With locking=no-wait it aborts.
//
// Departures: versions count the writes of their own row. A committer does not look for a changed
// row before its first try, as the authors' does: in simulation that made it slower. There are 256
// priorities and not 16, since attempts here are short and aborts mount up fast. An ordinary
// transaction never rises as high as an urgent one starts.
package polaris

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "polaris"

const errReserved core.Abort = "reserved"

func init() {
	core.Register(core.Definition{
		Name:      Name,
		Summary:   "optimistic control in which a higher priority reserves its rows against lower ones",
		Isolation: core.StrictSerializable,
		Options: []core.Option{
			{Name: "after", Kind: core.Int, Default: "8", Min: 0, Max: 1e9, Usage: "aborts after which a transaction's priority starts to rise"},
			{Name: "every", Kind: core.Int, Default: "3", Min: 1, Max: 1e9, Usage: "further aborts for each rise"},
			{Name: "locking", Default: "retry", Choices: []string{"retry", "no-wait"}, OmitDefault: true,
				Usage: "at a latched or reserved row a committer lets go and tries again, as in the authors' code, or aborts"},
		},
		Setup: func(env core.Env) (core.Instance, error) {
			after, every := env.Options().Int("after"), env.Options().Int("every")
			relocks := env.Options().Text("locking") == "retry"
			return core.Instance{HeaderWords: 1, New: func(w core.Worker) core.Protocol {
				return &protocol{worker: w, after: after, every: every, relocks: relocks}
			}}, nil
		},
	})
}

// A tid is a row's header word. From the lowest bit up it has the latch, the number of reservers,
// their priority, the version of their reservation, and the version of the data.
type tid uint64

const (
	latched      tid = 1
	oneReserver  tid = 1 << 1
	onePriority  tid = oneReserver << core.WorkerBits
	oneRound     tid = onePriority << 8
	oneVersion   tid = oneRound << 5
	reserverBits     = onePriority - oneReserver
	priorityBits     = oneRound - onePriority
	roundBits        = oneVersion - oneRound
)

// An ordinary transaction has a priority below classLevels, and an urgent one has one from there up.
const classLevels = 128

func (t tid) version() tid     { return t &^ (oneVersion - 1) }
func (t tid) priority() tid    { return t & priorityBits }
func (t tid) reservation() tid { return t & (priorityBits | roundBits) }

// unreserved ends the row's reservation, so that its reservers can tell.
func (t tid) unreserved() tid { return t.version() | (t+oneRound)&roundBits | t&latched }

type protocol struct {
	worker       core.Worker
	after, every int
	relocks      bool
	priority     tid // in its place in the word
	copies       core.Copies
	accesses     []access
	bySlot       core.Slots[int32] // the place in accesses of a row that was read
}

type access struct {
	row      core.Row
	seen     tid
	image    []byte // to install; nil if it was only read
	reserved bool
	latched  bool
}

func (p *protocol) Begin(txn *core.Txn) error {
	level := min(max(txn.Attempt-p.after, 0)/p.every, classLevels-1) + classLevels*min(txn.Priority, 1)
	p.priority, p.accesses = tid(level)*onePriority, p.accesses[:0]
	p.copies.Reset()
	return nil
}

// reserve returns the word with this attempt among its reservers, if it may be.
func (p *protocol) reserve(t tid) tid {
	switch {
	case p.priority == 0 || p.priority < t.priority():
		return t
	case p.priority == t.priority():
		return t + oneReserver
	}
	return t.unreserved() + p.priority + oneReserver // it preempts the lower ones
}

// access copies a row and reserves it. The copy is whole if the version is the same before and
// after, and the row is latched at neither time.
func (p *protocol) access(row core.Row, writes bool) ([]byte, error) {
	image, word := p.copies.For(row), row.Word(0)
	for {
		before := tid(word.Load())
		if before&latched != 0 {
			p.worker.Pause(core.Wait{For: "a commit", Row: row, Unbounded: true})
			continue
		}
		if writes && before.priority() > p.priority {
			return nil, errReserved
		}
		row.CopyTo(image)
		for now := tid(word.Load()); now&latched == 0 && now.version() == before.version(); now = tid(word.Load()) {
			if next := p.reserve(now); next == now || word.CompareAndSwap(uint64(now), uint64(next)) {
				p.accesses = append(p.accesses, access{row: row, seen: next, reserved: next != now})
				return image, nil
			}
		}
	}
}

func (p *protocol) Read(row core.Row) ([]byte, error) {
	p.bySlot.Set(row, int32(len(p.accesses)))
	return p.access(row, false)
}

func (p *protocol) Write(row core.Row) ([]byte, error) {
	if row.Upgrade() {
		a := &p.accesses[p.bySlot.Get(row)]
		image := p.copies.For(row)
		row.CopyTo(image)
		if now := tid(row.Word(0).Load()); now&latched != 0 || now.version() != a.seen.version() {
			return nil, core.ErrValidation
		}
		a.image = image
		return image, nil
	}
	image, err := p.access(row, true)
	if err == nil {
		p.accesses[len(p.accesses)-1].image = image
	}
	return image, err
}

// latch latches a row to write, if it is unchanged and no higher priority has reserved it.
func (p *protocol) latch(a *access) error {
	for word := a.row.Word(0); !a.latched; {
		switch now := tid(word.Load()); {
		case now&latched != 0 || now.version() != a.seen.version():
			return core.ErrValidation
		case now.priority() > p.priority:
			return errReserved
		default:
			a.latched = word.CompareAndSwap(uint64(now), uint64(now|latched))
		}
	}
	return nil
}

// tryLatches latches the written rows. It stops at one that it cannot latch, and returns that.
func (p *protocol) tryLatches() (refused *access, err error) {
	for i := range p.accesses {
		if a := &p.accesses[i]; a.image != nil {
			if err := p.latch(a); err != nil {
				return a, err
			}
		}
	}
	return nil, nil
}

// latchWrites sorts only before it tries again, so that two committers cannot go on refusing
// each other.
func (p *protocol) latchWrites() error {
	for sorted := false; ; sorted = true {
		refused, err := p.tryLatches()
		if err == nil {
			return nil
		}
		if !p.relocks {
			return core.Refuse(p.worker, refused.row.Key(), err)
		}
		p.unlatch()
		if err := p.awaitFree(refused); err != nil {
			return err
		}
		if !sorted {
			slices.SortFunc(p.accesses, func(a, b access) int { return cmp.Compare(a.row.Key(), b.row.Key()) })
			p.worker.Work(len(p.accesses))
		}
	}
}

// awaitFree waits until a row is neither latched nor reserved above the attempt. It gives up once
// any of the attempt's rows has changed. A waiter holds no latch, and its reservations hold up
// only lower priorities, so no waits form a cycle.
func (p *protocol) awaitFree(refused *access) error {
	for {
		now := tid(refused.row.Word(0).Load())
		if now.version() != refused.seen.version() {
			return core.Refuse(p.worker, refused.row.Key(), core.ErrValidation)
		}
		for i := range p.accesses {
			if a := &p.accesses[i]; tid(a.row.Word(0).Load()).version() != a.seen.version() {
				return core.Refuse(p.worker, a.row.Key(), core.ErrValidation)
			}
		}
		if now&latched == 0 && now.priority() <= p.priority {
			return nil
		}
		p.worker.Pause(core.Wait{For: "a commit or a higher priority", Row: refused.row, Unbounded: true})
	}
}

func (p *protocol) unlatch() {
	for i := range p.accesses {
		if a := &p.accesses[i]; a.latched {
			a.row.Word(0).Add(-int64(latched))
			a.latched = false
		}
	}
}

// Validate latches the written rows, and checks the read ones.
func (p *protocol) Validate() error {
	if err := p.latchWrites(); err != nil {
		return err
	}
	for i := range p.accesses {
		if a := &p.accesses[i]; a.image == nil {
			if now := tid(a.row.Word(0).Load()); now&latched != 0 || now.version() != a.seen.version() {
				return core.Refuse(p.worker, a.row.Key(), core.ErrValidation)
			}
		}
	}
	return nil
}

func (p *protocol) Commit() error {
	if err := p.Validate(); err != nil {
		return err
	}
	for i := range p.accesses {
		a := &p.accesses[i]
		if a.image == nil {
			p.unreserve(a)
			continue
		}
		a.row.Install(a.image)
		// All who have reserved the old version will fail, so their reservation ends with it.
		word := a.row.Word(0)
		word.Release(uint64(tid(word.Load()).unreserved() + oneVersion - latched))
	}
	return nil
}

func (p *protocol) Abort() {
	p.unlatch()
	for i := range p.accesses {
		p.unreserve(&p.accesses[i])
	}
}

// unreserve leaves a reservation, unless that has ended or been preempted.
func (p *protocol) unreserve(a *access) {
	for word := a.row.Word(0); a.reserved; {
		now := tid(word.Load())
		if now.reservation() != a.seen.reservation() || now.version() != a.seen.version() {
			return
		}
		next := now - oneReserver
		if next&reserverBits == 0 {
			next = next.unreserved()
		}
		a.reserved = !word.CompareAndSwap(uint64(now), uint64(next))
	}
}
