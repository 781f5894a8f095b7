// Package occ is optimistic concurrency control in the style of Silo (Tu et al.,
// "Speedy Transactions in Multicore In-Memory Databases", SOSP 2013).
//
// A transaction works on private copies and writes nothing shared until it
// commits. Then it locks the rows that it wrote, checks that every row that it
// read is unchanged and not locked by another, and installs its copies. It takes
// its place in the serial order at the moment when it holds all those locks.
//
// The field treats a locked row in three ways. With locking=retry, the default here and in
// DBx1000, a committer releases its locks and tries again, unless a row has changed. With
// no-wait it aborts, as in CCBench. With wait it sorts its rows by key and waits for each,
// as in the paper.
//
// The early abort is DBx1000's PRE_ABORT. A committer looks for a changed row before it
// takes any lock, and a waiting one gives up as soon as its row changes. So a doomed
// attempt seldom holds a lock. Unless locking=wait, a first attempt skips the look before its
// first try, which costs more than it saves. The paper's Silo is locking=wait with early-abort=off.
//
// Departures: a version counts the writes of its own row, since epochs serve logging,
// which is the runtime's job here. There are no read-only snapshots.
package occ

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "occ"

func init() {
	core.Register(core.Definition{
		Name:      Name,
		Summary:   "Silo-style optimistic control: lock the writes, validate the reads, install",
		Isolation: core.StrictSerializable,
		Options: []core.Option{
			{Name: "locking", Default: "retry", Choices: []string{"retry", "no-wait", "wait"}, OmitDefault: true,
				Usage: "at a locked row a committer lets go and tries again, as in DBx1000; or aborts, as in CCBench; or locks in key order and waits, as Silo does"},
			{Name: "early-abort", Default: "on", Choices: []string{"on", "off"}, OmitDefault: true,
				Usage: "look for a changed row before locking, and while waiting for a lock"},
		},
		Setup: func(env core.Env) (core.Instance, error) {
			locking, abortsEarly := env.Options().Text("locking"), env.Options().Text("early-abort") == "on"
			return core.Instance{HeaderWords: 1, New: func(w core.Worker) core.Protocol {
				return &protocol{worker: w, waits: locking == "wait", relocks: locking == "retry", abortsEarly: abortsEarly}
			}}, nil
		},
	})
}

// A row's header word is an even version, plus one while a committer holds it.
const (
	locked      = 1
	nextVersion = 2
)

type protocol struct {
	waits, relocks, abortsEarly bool

	worker core.Worker
	retry  bool
	copies core.Copies
	reads  []read
	writes []write
	readAt core.Slots[int32] // a row's place in reads
	held   int               // writes[:held] are locked
}

type read struct {
	word    core.Word
	key     core.Key
	version uint64
}

type write struct {
	row     core.Row
	word    core.Word
	version uint64
	image   []byte
}

func (p *protocol) Begin(txn *core.Txn) error {
	p.retry = txn.Attempt > 0
	p.reads, p.writes = p.reads[:0], p.writes[:0]
	p.copies.Reset()
	return nil
}

// snapshot copies the row. The copy is whole if the word was unlocked before it
// and the same after it, because every install locks the word and then moves it on.
func (p *protocol) snapshot(row core.Row, word core.Word, image []byte) (version uint64) {
	version = word.Load()
	if version&locked == 0 {
		if row.CopyTo(image); word.Load() == version {
			return version
		}
	}
	return p.snapshotAgain(row, image, version)
}

// snapshotAgain follows a try that began at a version, and failed.
func (p *protocol) snapshotAgain(row core.Row, image []byte, version uint64) uint64 {
	for word := row.Word(0); ; {
		if version&locked != 0 {
			p.worker.Pause(core.Wait{For: "a commit", Row: row, Unbounded: true})
		}
		if version = word.Load(); version&locked == 0 {
			if row.CopyTo(image); word.Load() == version {
				return version
			}
		}
	}
}

func (p *protocol) Read(row core.Row) ([]byte, error) {
	image, word := p.copies.For(row), row.Word(0)
	p.readAt.Set(row, int32(len(p.reads)))
	r := next(&p.reads)
	r.word, r.key = word, row.Key()
	r.version = p.snapshot(row, word, image)
	return image, nil
}

func (p *protocol) Write(row core.Row) ([]byte, error) {
	w := next(&p.writes)
	w.row, w.word, w.image = row, row.Word(0), p.copies.For(row)
	if row.Blind() {
		return w.image, nil
	}
	w.version = p.snapshot(row, w.word, w.image)
	if w.row.Upgrade() {
		earlier := &p.reads[p.readAt.Get(w.row)]
		if earlier.version != w.version {
			return nil, core.ErrValidation
		}
		earlier.version |= locked // as validation will find it, under our own lock
	}
	return w.image, nil
}

// next adds an entry for the caller to fill in, which is quicker than appending a whole one.
func next[T any](list *[]T) *T {
	n := len(*list)
	if n == cap(*list) {
		*list = slices.Grow(*list, 1)
	}
	*list = (*list)[:n+1]
	return &(*list)[n]
}

// precheck looks for a row that has changed. It passes a locked one, whose holder may yet abort.
func (p *protocol) precheck() error {
	for i := range p.writes {
		if w := &p.writes[i]; !w.row.Blind() && w.word.Load()&^locked != w.version {
			return core.Refuse(p.worker, w.row.Key(), core.ErrValidation)
		}
	}
	for _, r := range p.reads {
		if r.word.Load()|locked != r.version|locked {
			return core.Refuse(p.worker, r.key, core.ErrValidation)
		}
	}
	return nil
}

// lockOrAbort locks each written row at the version that was copied, which validates it too.
func (p *protocol) lockOrAbort() error {
	for i := range p.writes {
		w := &p.writes[i]
		if w.row.Blind() {
			w.version = w.word.Load() &^ locked // any version will do
		}
		if !w.word.CompareAndSwap(w.version, w.version|locked) {
			return core.Refuse(p.worker, w.row.Key(), core.ErrValidation)
		}
		p.held++
	}
	return nil
}

// lockOrRetry lets go of all its locks at a locked row, and starts again once that row is free.
// It sorts only then, so that two committers cannot go on refusing each other.
func (p *protocol) lockOrRetry() error {
	for sorted := false; ; sorted = true {
		err := p.lockOrAbort()
		if err == nil {
			return nil
		}
		refused := &p.writes[p.held]
		if p.unlock(); !p.awaitUnchanged(refused) {
			return err
		}
		if p.abortsEarly {
			if err := p.precheck(); err != nil {
				return err
			}
		}
		if !sorted {
			p.sortWrites()
		}
	}
}

// awaitUnchanged waits until a row is free, and reports whether the write is still valid.
func (p *protocol) awaitUnchanged(w *write) bool {
	for {
		now := w.word.Load()
		if !w.row.Blind() && now&^locked != w.version {
			return false
		}
		if now&locked == 0 {
			return true
		}
		p.worker.Pause(core.Wait{For: "a commit", Row: w.row, Unbounded: true})
	}
}

func (p *protocol) sortWrites() {
	slices.SortFunc(p.writes, func(a, b write) int { return cmp.Compare(a.row.Key(), b.row.Key()) })
	p.worker.Work(len(p.writes))
}

// lockInOrder waits for each written row. The order of the keys rules out deadlock.
func (p *protocol) lockInOrder() (err error) {
	p.sortWrites()
	for p.held < len(p.writes) {
		w := &p.writes[p.held]
		now := w.word.Load()
		if err == nil && !w.row.Blind() && now&^locked != w.version {
			if err = core.Refuse(p.worker, w.row.Key(), core.ErrValidation); p.abortsEarly {
				break
			}
		}
		if now&locked != 0 {
			p.worker.Pause(core.Wait{For: "a commit", Row: w.row, Unbounded: true})
		} else if w.word.CompareAndSwap(now, now|locked) {
			w.version = now
			p.held++
		}
	}
	return err
}

// Validate locks the written rows and checks the read ones.
func (p *protocol) Validate() error {
	if p.abortsEarly && (p.waits || p.retry) && len(p.writes) > 0 {
		if err := p.precheck(); err != nil {
			return err
		}
	}
	var err error
	switch {
	case p.waits:
		err = p.lockInOrder()
	case p.relocks:
		err = p.lockOrRetry()
	default:
		err = p.lockOrAbort()
	}
	if err != nil {
		return err
	}
	for _, r := range p.reads {
		if r.word.Load() != r.version {
			return core.Refuse(p.worker, r.key, core.ErrValidation)
		}
	}
	return nil
}

func (p *protocol) Commit() error {
	if err := p.Validate(); err != nil {
		return err
	}
	for i := range p.writes {
		w := &p.writes[i]
		if w.row.Blind() {
			w.row.Replace(w.image)
		} else {
			w.row.Install(w.image)
		}
		w.word.Release(w.version + nextVersion)
	}
	p.held = 0
	return nil
}

func (p *protocol) Abort() { p.unlock() }

func (p *protocol) unlock() {
	for _, w := range p.writes[:p.held] {
		w.word.Release(w.version)
	}
	p.held = 0
}
