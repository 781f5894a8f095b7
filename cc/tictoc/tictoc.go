// Package tictoc is TicToc (Yu, Pavlo, Sanchez and Devadas, "TicToc: Time Traveling
// Optimistic Concurrency Control", SIGMOD 2016).
//
// A row's version is valid from its write timestamp to its read timestamp. A
// transaction computes its commit timestamp from the versions that it used, and
// extends the read timestamps that fall short. The invariant: at its commit
// timestamp everything that it read is valid, and everything that it replaces has
// expired. So the serial order is not that of real time, and a transaction can
// commit after what it read was overwritten.
//
// It has the paper's preemptive abort: a committer looks for a row that dooms it before
// it takes any lock. Only a retry looks, since that costs a first attempt more than it
// saves. With history=on a row also remembers how long its last version was valid, so
// that a reader of that version can still commit within that time. CCBench has that on,
// and DBx1000 off.
//
// A committer that finds a row locked releases its locks and tries again, as in the paper and
// DBx1000. With locking=no-wait it aborts, as in CCBench. A blind write replaces whichever
// version it finds, as in CCBench.
//
// Departures: an access waits for a locked row, where CCBench may abort at once.
// A read timestamp that overflows its field leaves it half empty, or every later
// extension of a row that nobody writes would abort its other readers.
package tictoc

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "tictoc"

func init() {
	core.Register(core.Definition{
		Name:    Name,
		Summary: "optimistic control that computes each commit timestamp from the data",
		Options: []core.Option{
			{Name: "history", Default: "off", Choices: []string{"on", "off"}, OmitDefault: true,
				Usage: "keep the timestamps of each row's last version, which takes a second header word"},
			{Name: "locking", Default: "retry", Choices: []string{"retry", "no-wait"}, OmitDefault: true,
				Usage: "at a locked row a committer lets go and tries again, as in DBx1000, or aborts, as in CCBench"},
		},
		Setup: func(env core.Env) (core.Instance, error) {
			words, history := 1, env.Options().Text("history") == "on"
			if history {
				words++
			}
			relocks := env.Options().Text("locking") == "retry"
			return core.Instance{HeaderWords: words, New: func(w core.Worker) core.Protocol {
				return &protocol{worker: w, history: history, relocks: relocks}
			}}, nil
		},
	})
}

// times is a row's header word, as in the paper: a lock bit, 15 bits for how far
// the read timestamp lies past the write timestamp, and 48 for the latter.
type times uint64

const (
	locked   = 1 << 63
	wtsBits  = 48
	maxDelta = 1<<15 - 1
)

func (t times) wts() uint64 { return uint64(t) & (1<<wtsBits - 1) }
func (t times) rts() uint64 { return t.wts() + uint64(t)>>wtsBits&maxDelta }

// extended moves the write timestamp up too if the difference would not fit. That
// only shortens the version's life, but it aborts the row's other readers.
func (t times) extended(rts uint64) times {
	delta := rts - t.wts()
	if delta > maxDelta {
		delta = maxDelta / 2
	}
	return times(delta<<wtsBits | (rts - delta))
}

// historyWord is the header word with the times of the version that was replaced last.
const historyWord = 1

// replacedAt returns the times of a version that ends before a commit, or as much of them as fits.
func (t times) replacedAt(commit uint64) times {
	return times(min(commit-1-t.wts(), maxDelta)<<wtsBits | t.wts())
}

type protocol struct {
	history bool
	relocks bool
	retry   bool
	worker  core.Worker
	copies  core.Copies
	uses    []use
	bySlot  core.Slots[int32] // the place in uses of a row that was read
	commit  uint64            // the timestamp
}

// A use is a row that the attempt has read, written or both. A blind write has seen nothing
// until it locks the row.
type use struct {
	row   core.Row
	seen  times  // with the lock bit once this attempt holds the row
	image []byte // to install; nil if it was only read
}

func (p *protocol) Begin(txn *core.Txn) error {
	p.uses, p.commit, p.retry = p.uses[:0], 0, txn.Attempt > 0
	p.copies.Reset()
	return nil
}

// load copies a row with its timestamps. An install raises the write timestamp, so
// the copy is whole if that stayed and the row is unlocked at both ends.
func (p *protocol) load(row core.Row) ([]byte, times) {
	for image := p.copies.For(row); ; {
		before := times(row.Word(0).Load())
		if before&locked != 0 {
			p.worker.Pause(core.Wait{For: "a commit", Row: row, Unbounded: true})
			continue
		}
		row.CopyTo(image)
		if after := times(row.Word(0).Load()); after&locked == 0 && after.wts() == before.wts() {
			return image, after
		}
	}
}

func (p *protocol) Read(row core.Row) ([]byte, error) {
	image, seen := p.load(row)
	p.bySlot.Set(row, int32(len(p.uses)))
	p.uses = append(p.uses, use{row: row, seen: seen})
	return image, nil
}

func (p *protocol) Write(row core.Row) ([]byte, error) {
	if row.Blind() && !row.Upgrade() {
		image := p.copies.For(row)
		p.uses = append(p.uses, use{row: row, image: image})
		return image, nil
	}
	image, seen := p.load(row)
	if !row.Upgrade() {
		p.uses = append(p.uses, use{row, seen, image})
		return image, nil
	}
	u := &p.uses[p.bySlot.Get(row)]
	if u.image = image; u.seen.wts() != seen.wts() {
		return nil, core.ErrValidation
	}
	return image, nil
}

// outdated reports whether a row no longer has the version that the attempt depends on.
func (u *use) outdated(now times) bool { return now.wts() != u.seen.wts() && !u.row.Blind() }

// change replaces the word of a row that still has the version that was seen, and
// that nobody holds.
func (u *use) change(to func(times) times) (times, bool) {
	for word := u.row.Word(0); ; {
		now := times(word.Load())
		if u.outdated(now) {
			return now, false
		}
		next := to(now)
		if next == now && u.image == nil {
			return now, true // valid far enough already, whoever holds it
		}
		if now&locked != 0 || word.CompareAndSwap(uint64(now), uint64(next)) {
			return next, now&locked == 0
		}
	}
}

// wasValid reports whether the history shows a replaced version to be valid at the commit timestamp.
func (p *protocol) wasValid(u *use) bool {
	if !p.history {
		return false
	}
	last := times(u.row.Word(historyWord).Load())
	return last.wts() == u.seen.wts() && last.rts() >= p.commit
}

// precheck looks for a replaced version that the attempt needs. It uses a lower bound on the
// commit timestamp, from the times that were seen.
func (p *protocol) precheck() error {
	writes := false
	for i := range p.uses {
		u := &p.uses[i]
		if p.commit = max(p.commit, u.seen.wts()); u.image != nil {
			p.commit, writes = max(p.commit, u.seen.rts()+1), true
		}
	}
	for i := 0; writes && i < len(p.uses); i++ {
		u := &p.uses[i]
		if u.seen.rts() < p.commit && u.outdated(times(u.row.Word(0).Load())) && (u.image != nil || !p.wasValid(u)) {
			return core.Refuse(p.worker, u.row.Key(), core.ErrValidation)
		}
	}
	return nil
}

// tryLocks locks the written rows and finds the commit timestamp. It stops at a row that is locked
// or outdated, and returns that.
func (p *protocol) tryLocks() (refused *use) {
	for i := range p.uses {
		u := &p.uses[i]
		p.commit = max(p.commit, u.seen.wts())
		if u.image == nil {
			continue
		}
		held, ok := u.change(func(t times) times { return t | locked })
		if !ok {
			return u
		}
		u.seen, p.commit = held, max(p.commit, held.rts()+1)
	}
	return nil
}

// lockWrites is the first step of the paper's validation. It sorts only before it tries again, so
// that two committers cannot go on refusing each other.
func (p *protocol) lockWrites() error {
	for sorted := false; ; sorted = true {
		refused := p.tryLocks()
		if refused == nil {
			return nil
		}
		if p.unlock(); !p.relocks || !p.awaitUnchanged(refused) {
			return core.Refuse(p.worker, refused.row.Key(), core.ErrValidation)
		}
		if err := p.precheck(); err != nil {
			return err
		}
		if !sorted {
			slices.SortFunc(p.uses, func(a, b use) int { return cmp.Compare(a.row.Key(), b.row.Key()) })
			p.worker.Work(len(p.uses))
		}
	}
}

// awaitUnchanged waits until a row is free, and reports whether the write is still valid.
func (p *protocol) awaitUnchanged(u *use) bool {
	for {
		now := times(u.row.Word(0).Load())
		if u.outdated(now) {
			return false
		}
		if now&locked == 0 {
			return true
		}
		p.worker.Pause(core.Wait{For: "a commit", Row: u.row, Unbounded: true})
	}
}

// extendReads makes every version that was only read valid at the commit timestamp.
func (p *protocol) extendReads() error {
	extend := func(t times) times {
		if t.rts() >= p.commit {
			return t
		}
		return t.extended(p.commit)
	}
	for i := range p.uses {
		if u := &p.uses[i]; u.image == nil && u.seen.rts() < p.commit {
			if _, ok := u.change(extend); !ok && !p.wasValid(u) {
				return core.Refuse(p.worker, u.row.Key(), core.ErrValidation)
			}
		}
	}
	return nil
}

// Validate is for an attempt that rolls back. It replaces nothing, so it is validated
// as a read-only transaction: the rows that it meant to write count as reads, and
// their read timestamps are extended too. Otherwise a later writer could take an
// earlier timestamp, and change what the rollback was decided on.
func (p *protocol) Validate() error {
	p.uses = slices.DeleteFunc(p.uses, func(u use) bool { return u.row.Blind() })
	for i := range p.uses {
		u := &p.uses[i]
		u.image = nil
		p.commit = max(p.commit, u.seen.wts())
	}
	return p.extendReads()
}

func (p *protocol) Commit() error {
	if p.retry {
		if err := p.precheck(); err != nil {
			return err
		}
	}
	if err := p.lockWrites(); err != nil {
		return err
	}
	if err := p.extendReads(); err != nil {
		return err
	}
	for i := range p.uses {
		if u := &p.uses[i]; u.image != nil {
			if p.history {
				u.row.Word(historyWord).Store(uint64(u.seen.replacedAt(p.commit)))
			}
			if u.row.Blind() {
				u.row.Replace(u.image)
			} else {
				u.row.Install(u.image)
			}
			u.row.Word(0).Release(p.commit)
		}
	}
	return nil
}

func (p *protocol) Abort() { p.unlock() }

func (p *protocol) unlock() {
	for i := range p.uses {
		if u := &p.uses[i]; u.seen&locked != 0 {
			u.seen &^= locked
			u.row.Word(0).Release(uint64(u.seen))
		}
	}
}
