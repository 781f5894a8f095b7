// Package cicada is Cicada (Lim, Kaminsky and Andersen, "Cicada: Dependably Fast Multi-Core
// In-Memory Transactions", SIGMOD 2017): optimistic, multi-version, and ordered by clocks.
//
// An attempt takes a timestamp from the clock. It reads the versions that are visible at that
// time, and writes nothing shared until it validates. Then it marks the rows that it writes as
// pending, raises the read timestamps of those that it read, and checks both. The invariant: at
// its timestamp all that it read is still visible, and nothing that it replaces has been read
// later. The serial order is that of the timestamps.
//
// It has the paper's early aborts, its check before anything is marked, its order of marking by
// contention, its unvalidated read-only transactions, and its back-off by hill climbing.
//
// Departures:
//
//   - The row always holds the newest version, where the paper inlines one when it can. So a
//     write goes only on top of the chain, and a blind write that comes too late aborts.
//   - All cores have one clock, so none is boosted or synchronized.
//   - A read-only transaction does not read a snapshot from the recent past, since the runtime
//     drops deleted rows. It waits for the earlier writers to end. That takes a look at every
//     worker, so a short one first tries its luck with validation.
package cicada

import (
	"cmp"
	"math"
	"slices"

	"github.com/contend-db/contend/cc/versions"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "cicada"

const errTooLate core.Abort = "too late"

func init() {
	core.Register(core.Definition{
		Name:    Name,
		Summary: "optimistic multi-version control, with timestamps from the clock",
		Options: []core.Option{{Name: "backoff", Default: "own", Choices: []string{"own", "run"}, Usage: "its own back-off, which climbs to the best throughput, or the run's --backoff"}},
		Setup:   setup,
	})
}

// A row's header words.
const (
	written = iota // the newest version's timestamp, or a committing writer's with the pending bit set
	read           // the latest timestamp that has validated a read of the row
	older          // the chain of earlier versions
)

// A timestamp is the clock, the worker, and room for the flag.
const (
	pending    = 1
	idShift    = 1
	clockShift = idShift + core.WorkerBits
)

// notWriting is in protocol.writing for a worker that can write at no timestamp.
const notWriting = math.MaxUint64

func setup(env core.Env) (core.Instance, error) {
	store, writing, snapshot := versions.NewStore(env), env.PaddedWords(env.Workers()), env.PaddedWords(1).At(0)
	instance := core.Instance{HeaderWords: 3, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
		p := &protocol{writing: writing, snapshot: snapshot, worker: w, own: writing.At(w.ID())}
		p.pool = store.Pool(w, p.clock)
		p.own.Store(notWriting)
		return p
	}}
	if env.Options().Text("backoff") == "own" {
		instance.BackOff = "adaptive"
	}
	return instance, nil
}

type protocol struct {
	// writing has, by worker, a lower bound on the timestamp at which it may write.
	writing core.Words
	// snapshot is the latest that a read-only transaction has taken. Later attempts come after it.
	snapshot core.Word

	worker core.Worker
	own    core.Word
	pool   *versions.Pool
	copies core.Copies

	now      uint64
	readOnly bool // the attempt needs no validation
	wrote    bool // the transaction has turned out to write
	streak   int  // of commits without an abort

	reads  []access
	readAt core.Slots[int32] // a row's place in reads
	writes []access
	marked int // writes[:marked] are pending
}

type access struct {
	row     core.Row
	version uint64 // the timestamp of the one that was read, or is replaced
	image   []byte // of a write; for a read, that of the write which has superseded it
}

func (p *protocol) clock() uint64 { return uint64(p.worker.Now()) << clockShift }

func (p *protocol) Begin(txn *core.Txn) error {
	p.reads, p.writes = p.reads[:0], p.writes[:0]
	p.copies.Reset()
	p.wrote = p.wrote && txn.Attempt > 0
	// A look at every worker pays only if it spares validating several declared rows for each.
	p.readOnly = txn.ReadOnly && !p.wrote && (txn.Attempt > 0 || len(txn.Accesses) > 4*p.writing.Len())

	p.pool.Enter(p.now)
	if !p.readOnly {
		p.own.Store(p.now) // before the look at snapshot, as awaitWriters does the opposite
	}
	last := max(p.now, p.snapshot.Load()) >> clockShift
	p.now = max(p.clock(), (last+1)<<clockShift) | uint64(p.worker.ID())<<idShift
	if p.readOnly {
		p.awaitWriters()
	}
	return nil
}

// awaitWriters returns once nobody can write before the attempt's timestamp.
func (p *protocol) awaitWriters() {
	versions.Raise(p.snapshot, p.now)
	for worker := range p.writing.Len() {
		for p.writing.At(worker).Load() < p.now {
			p.worker.Pause(core.Wait{For: "an earlier writer"})
		}
	}
}

const aPendingVersion = "a pending version" // what an access may wait for

func (p *protocol) Read(row core.Row) ([]byte, error) {
	image, version := p.pool.CopyNewest(row, p.copies.For(row), p.now, aPendingVersion)
	if image == nil {
		// Nothing can be put between that version and the next, so it needs no validation.
		return p.pool.AsOf(row.Word(older), p.now).Image, nil
	}
	if !p.readOnly {
		p.readAt.Set(row, int32(len(p.reads)))
		p.reads = append(p.reads, access{row: row, version: version})
	}
	return image, nil
}

// Write aborts early if validation would.
func (p *protocol) Write(row core.Row) ([]byte, error) {
	p.wrote = true
	if p.readOnly {
		return nil, core.Abort("not read-only")
	}
	w := access{row: row}
	if row.Blind() {
		w.image, w.version = p.copies.For(row), p.pool.Settled(row, aPendingVersion)
	} else {
		w.image, w.version = p.pool.CopyNewest(row, p.copies.For(row), p.now, aPendingVersion)
	}
	if w.version > p.now || row.Word(read).Load() > p.now {
		return nil, errTooLate
	}
	if row.Upgrade() {
		earlier := &p.reads[p.readAt.Get(row)]
		if earlier.version != w.version {
			return nil, core.ErrValidation
		}
		earlier.image = w.image
	}
	p.writes = append(p.writes, w)
	return w.image, nil
}

// luckyStreak is the commits in a row after which a worker skips precheck.
const luckyStreak = 5

// precheck looks for a write that is doomed, before any row is marked. It also puts the rows that
// were written last first, since those are the likeliest to fail.
func (p *protocol) precheck() error {
	for i := range p.writes {
		if w := &p.writes[i]; !w.row.Blind() && w.row.Word(written).Load()&^pending != w.version {
			return core.Refuse(p.worker, w.row.Key(), core.ErrValidation)
		}
	}
	slices.SortFunc(p.writes, func(a, b access) int { return cmp.Compare(b.version, a.version) })
	p.worker.Work(len(p.writes))
	return nil
}

// markWrites makes each write pending. It then looks at the read timestamp, while checkReads
// raises that and then looks for a pending write. So of two that race, at least one sees the other.
func (p *protocol) markWrites() error {
	for i := range p.writes {
		w := &p.writes[i]
		if w.row.Blind() {
			w.version = w.row.Word(written).Load() &^ pending
		}
		if w.version > p.now || !w.row.Word(written).CompareAndSwap(w.version, p.now|pending) {
			return core.Refuse(p.worker, w.row.Key(), core.ErrValidation)
		}
		p.marked++
		if w.row.Word(read).Load() > p.now {
			return core.Refuse(p.worker, w.row.Key(), errTooLate)
		}
	}
	return nil
}

// checkReads wants each version that was read to be the visible one still. It waits only for
// pending writers that are later than the attempt, so no waits form a cycle.
func (p *protocol) checkReads() error {
	for i := range p.reads {
		r := &p.reads[i]
		if r.image != nil {
			continue
		}
		versions.Raise(r.row.Word(read), p.now)
		version := r.row.Word(written).Load()
		for version&pending != 0 && version > p.now {
			p.worker.Pause(core.Wait{For: "a later pending version", Row: r.row})
			version = r.row.Word(written).Load()
		}
		if version > p.now {
			version = p.pool.AsOf(r.row.Word(older), p.now).Written
		}
		if version != r.version {
			return core.Refuse(p.worker, r.row.Key(), core.ErrValidation)
		}
	}
	return nil
}

// Validate is for an attempt that rolls back. The rows that it meant to write count as reads.
func (p *protocol) Validate() error {
	for _, w := range p.writes {
		if !w.row.Blind() {
			p.reads = append(p.reads, access{row: w.row, version: w.version})
		}
	}
	return p.checkReads()
}

func (p *protocol) Commit() error {
	if p.streak < luckyStreak {
		if err := p.precheck(); err != nil {
			return err
		}
	}
	if err := p.markWrites(); err != nil {
		return err
	}
	if err := p.checkReads(); err != nil {
		return err
	}
	for i := range p.writes {
		w := &p.writes[i]
		p.pool.Push(w.row, w.row.Word(older), w.version, p.now, 0)
		if w.row.Blind() {
			w.row.Replace(w.image)
		} else {
			w.row.Install(w.image)
		}
		w.row.Word(written).Store(p.now)
	}
	p.streak++
	p.end()
	return nil
}

func (p *protocol) Abort() {
	for _, w := range p.writes[:p.marked] {
		w.row.Word(written).Store(w.version)
	}
	p.streak = 0
	p.end()
}

func (p *protocol) end() {
	p.marked = 0
	p.own.Store(notWriting)
	p.pool.Leave()
}
