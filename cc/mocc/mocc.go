// Package mocc is mostly-optimistic concurrency control (Wang and Kimura, "Mostly-Optimistic
// Concurrency Control for Highly Contended Dynamic Workloads on a Thousand Cores", VLDB 2016).
//
// It is Silo, except that it locks a hot row when it accesses it, so that the row is not
// overwritten before the commit. A row grows hotter with each validation that it fails. A retry
// also locks the rows that its last attempt wrote or found hot: its retrospective lock list.
//
// Locks are taken in order of key. To take one out of order, an attempt first releases those
// above it, which is safe since every read is validated anyway. The invariant is therefore
// Silo's, and the order rules out deadlock.
//
// Departures:
//
//   - A temperature is kept for each row, not each page, so the threshold is lower. A row cools
//     now and then when its lock is found free, and is never reset. CCBench's way was no faster
//     in simulation.
//   - The lock's queue is simpler than the paper's, since no request is ever withdrawn.
//   - An attempt that would have to release over 100 locks first tries the new one out of order.
//     If that is taken it releases them after all, where CCBench aborts.
package mocc

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/cc/internal/retries"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "mocc"

func init() {
	core.Register(core.Definition{
		Name:      Name,
		Summary:   "optimistic control that locks the hot rows, in key order",
		Isolation: core.StrictSerializable,
		Options: []core.Option{{Name: "threshold", Kind: core.Int, Default: "4", Min: 0, Max: hottest + 1,
			Usage: "temperature from which a row is locked; each degree takes twice the failed validations of the last"}},
		Setup: func(env core.Env) (core.Instance, error) {
			threshold := env.Options().Int("threshold")
			atHead := env.PaddedWords(env.Workers()).Named("mocc's signals to the head of a queue")
			behind := env.PaddedWords(env.Workers()).Named("mocc's links of a queue")
			return core.Instance{HeaderWords: 1, New: func(w core.Worker) core.Protocol {
				return &protocol{locks: locks{worker: w, atHead: atHead, behind: behind}, threshold: threshold}
			}}, nil
		},
	})
}

type protocol struct {
	locks
	threshold int
	timestamp uint64                // of the running transaction
	last      bool                  // no retry follows
	lists     retries.Notes[[]lock] // the retrospective lists of those that await a retry
	copies    core.Copies
	accesses  []access
	bySlot    core.Slots[int32] // the place in accesses of a row that was read
	writes    []int32           // the places of those that are written
}

type access struct {
	row     core.Row
	version state
	image   []byte // to install; nil if it was only read
	lock    int    // its place in held, once a write is locked
	hot     bool
}

func (p *protocol) Begin(txn *core.Txn) error {
	p.timestamp, p.last, p.retrospective = txn.Timestamp, txn.Last, p.retrospective[:0]
	if txn.Attempt > 0 {
		if list := p.lists.Take(txn.Timestamp); list != nil {
			p.retrospective, *list = *list, p.retrospective
		}
	}
	p.accesses, p.writes = p.accesses[:0], p.writes[:0]
	p.copies.Reset()
	return nil
}

// access locks a row if it is hot or listed, and copies it unless the write is blind. It waits
// only for an install, and never for a lock that it has not asked for: that wait could be out of order.
func (p *protocol) access(row core.Row, exclusive bool) (access, []byte) {
	word, image := row.Word(0), p.copies.For(row)
	before := state(word.Load())
	hot := before.temperature() >= p.threshold
	if hot || p.listed(row) {
		p.lock(row, exclusive)
		before = state(word.Load())
	}
	if exclusive && row.Blind() && !row.Upgrade() {
		return access{row: row, hot: hot}, image
	}
	for ; ; before = state(word.Load()) {
		if before&installing != 0 {
			p.worker.Pause(core.Wait{For: "a commit", Row: row, Unbounded: true})
			continue
		}
		if row.CopyTo(image); state(word.Load()).version() == before.version() {
			return access{row: row, version: before.version(), hot: hot}, image
		}
	}
}

func (p *protocol) Read(row core.Row) ([]byte, error) {
	a, image := p.access(row, false)
	p.bySlot.Set(row, int32(len(p.accesses)))
	p.accesses = append(p.accesses, a)
	return image, nil
}

func (p *protocol) Write(row core.Row) ([]byte, error) {
	a, image := p.access(row, true)
	at := int32(len(p.accesses))
	if row.Upgrade() {
		at = p.bySlot.Get(row)
	} else {
		p.accesses = append(p.accesses, a)
	}
	p.accesses[at].image, p.writes = image, append(p.writes, at)
	if p.accesses[at].version != a.version {
		return nil, p.refuse(&p.accesses[at])
	}
	return image, nil
}

// refuse fails the attempt over a row, and warms that.
func (p *protocol) refuse(a *access) error {
	a.hot = true
	p.warm(a.row)
	return core.Refuse(p.worker, a.row.Key(), core.ErrValidation)
}

// lockWrites spares an attempt that has met no hot row the sorting, if all its locks are free.
func (p *protocol) lockWrites() {
	if len(p.held) == 0 && len(p.retrospective) == 0 {
		for _, at := range p.writes {
			a := &p.accesses[at]
			if a.lock = len(p.held); !p.tryLock(a.row) {
				break
			}
		}
		if len(p.held) == len(p.writes) {
			return
		}
		p.releaseFrom(0)
	}
	slices.SortFunc(p.writes, func(a, b int32) int { return cmp.Compare(p.accesses[a].row.Key(), p.accesses[b].row.Key()) })
	p.worker.Work(len(p.writes))
	for _, at := range p.writes {
		p.accesses[at].lock = p.lock(p.accesses[at].row, true)
	}
}

// Validate is for an attempt that rolls back. If it is valid there will be no retry, so it leaves
// Abort nothing to list.
func (p *protocol) Validate() error {
	err := p.validate()
	if err == nil {
		p.accesses = p.accesses[:0]
	}
	return err
}

// validate locks the written rows, and checks all that were read.
func (p *protocol) validate() error {
	p.lockWrites()
	for i := range p.accesses {
		a := &p.accesses[i]
		if a.row.Blind() {
			continue
		}
		now := state(a.row.Word(0).Load())
		if now.version() != a.version || now&writer != 0 && a.image == nil && !p.holdsExclusively(a.row) {
			return p.refuse(a)
		}
	}
	return nil
}

func (p *protocol) Commit() error {
	if err := p.validate(); err != nil {
		return err
	}
	for i := range p.accesses {
		if a := &p.accesses[i]; a.image != nil {
			a.row.Word(0).Add(int64(installing))
			if a.row.Blind() {
				a.row.Replace(a.image)
			} else {
				a.row.Install(a.image)
			}
			p.held[a.lock].installed = true
		}
	}
	p.releaseFrom(0)
	return nil
}

// Abort makes the retrospective lock list.
func (p *protocol) Abort() {
	p.releaseFrom(0)
	p.retrospective = p.retrospective[:0]
	for _, a := range p.accesses {
		if a.image != nil || a.hot {
			p.retrospective = append(p.retrospective, lock{row: a.row, exclusive: a.image != nil})
		}
	}
	slices.SortFunc(p.retrospective, func(a, b lock) int { return cmp.Compare(a.row.Key(), b.row.Key()) })
	p.worker.Work(2 * len(p.retrospective))
	if len(p.retrospective) > 0 && !p.last {
		list := p.lists.Put(p.timestamp)
		p.retrospective, *list = (*list)[:0], p.retrospective
	}
}
