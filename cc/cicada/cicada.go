// Package cicada is Cicada (Lim, Kaminsky and Andersen, "Cicada: Dependably Fast Multi-Core
// In-Memory Transactions", SIGMOD 2017): optimistic, multi-version, and ordered by clocks.
//
// An attempt takes a timestamp from the clock. It reads the versions that are visible at that
// time, and writes nothing shared until it validates. Then it marks the rows that it writes as
// pending, raises the read timestamps of those that it read, and checks both. The invariant: at
// its timestamp all that it read is still visible, and nothing that it replaces has been read
// later. The serial order is that of the timestamps.
//
// With later-write=skip an attempt waits only for pending writes that are earlier than itself, and
// reads past a later one, as in the authors' code. That takes one more header word, which each
// install writes. In simulation the extra store to hot rows costs more than the waits, so by default
// an access waits for any pending write, and a validation aborts at an earlier one.
//
// It has the paper's early aborts, its check before anything is marked, its order of marking by
// contention, its unvalidated read-only transactions, and its back-off by hill climbing.
//
// Departures:
//
//   - The row always holds the newest version, where the paper inlines one when it can. So a
//     write goes only on top of the chain, and a blind write that comes too late aborts. The
//     authors' goes into the chain, which is faster in simulation when all writes are blind.
//   - All cores have one clock, so none is synchronized. None is boosted after an abort either,
//     which gained nothing in simulation.
//   - The back-off climbs in steps of its own, where the authors' moves by 0.5 µs every 5 ms.
//     In a long simulated run it comes close to the best fixed bound.
//   - A read-only transaction does not read a snapshot from the recent past, since the runtime
//     drops deleted rows. It waits for the earlier writers to end. That takes a look at every
//     worker, so a short one first tries its luck with validation. In simulation a stale snapshot
//     is faster where many transactions are short readers.
package cicada

import (
	"cmp"
	"math"
	"slices"

	"github.com/contend-db/contend/cc/internal/retries"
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
		Options: []core.Option{
			{Name: "backoff", Default: "own", Choices: []string{"own", "run"}, Usage: "its own back-off, which climbs to the best throughput, or the run's --backoff"},
			{Name: "later-write", Default: "wait", Choices: []string{"wait", "skip"}, OmitDefault: true,
				Usage: "a reader waits for a pending write that is later than itself, or reads past it, as in the paper"},
		},
		Setup: setup,
	})
}

// A row's header words.
const (
	written = iota // the newest version's timestamp, or a committing writer's with the pending bit set
	read           // the latest timestamp that has validated a read of the row
	older          // the chain of earlier versions
	stored         // with later-write=skip, the timestamp of the row's own image, which a pending write hides in written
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
	store, writing := versions.NewStore(env), env.PaddedWords(env.Workers()).Named("cicada's timestamps of running writers")
	snapshot := env.PaddedWords(1).Named("cicada's latest snapshot").At(0)
	skips := env.Options().Text("later-write") == "skip"
	instance := core.Instance{HeaderWords: older + 1, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
		p := &protocol{skips: skips, writing: writing, snapshot: snapshot, worker: w, own: writing.At(w.ID())}
		p.pool = store.Pool(w, p.clock)
		p.own.Store(notWriting)
		return p
	}}
	if skips {
		instance.HeaderWords = stored + 1
	}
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

	skips  bool // it reads past a later pending write
	worker core.Worker
	own    core.Word
	pool   *versions.Pool
	copies core.Copies

	now      uint64
	readOnly bool // the attempt needs no validation
	streak   int  // of commits without an abort

	txn     *core.Txn
	wrote   bool                    // the transaction has turned out to write
	writers retries.Notes[struct{}] // those that await a retry, and wrote though they were ReadOnly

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
	p.txn, p.wrote = txn, txn.ReadOnly && txn.Attempt > 0 && p.writers.Take(txn.Timestamp) != nil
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
			p.worker.Pause(core.Wait{For: "an earlier writer", Unbounded: true})
		}
	}
}

const aPendingVersion = "a pending version" // what an access may wait for

// newest returns the row's written word once there is no pending write to wait for, and the
// timestamp of the row's own image. If that is later than the attempt, the visible version is in
// the chain.
//
// A validating attempt has pending writes of its own. So that no waits form a cycle, it waits only
// for earlier ones if it skips the later, and otherwise only for later ones. An earlier pending
// write then counts as the row's image.
func (p *protocol) newest(row core.Row, validating bool) (state, version uint64) {
	for {
		switch state = row.Word(written).Load(); {
		case state&pending == 0:
			return state, state
		case state < p.now && validating && !p.skips:
			return state, state
		case state < p.now || !p.skips:
			p.worker.Pause(core.Wait{For: aPendingVersion, Row: row, Unbounded: true})
		default:
			// No timestamp is pending twice. So if state stays, only its writer can have changed stored.
			if version = row.Word(stored).Load(); row.Word(written).Load() == state {
				return state, version
			}
		}
	}
}

// copyVisible copies the row's own image, or returns none if that is later than the attempt. A
// pending writer changes stored before the image, so the copy is whole if both words stay.
func (p *protocol) copyVisible(row core.Row) (image []byte, state, version uint64) {
	for image = p.copies.For(row); ; {
		if state, version = p.newest(row, false); version > p.now {
			return nil, state, version
		}
		row.CopyTo(image)
		if (state&pending == 0 || row.Word(stored).Load() == version) && row.Word(written).Load() == state {
			return image, state, version
		}
	}
}

func (p *protocol) Read(row core.Row) ([]byte, error) {
	image, _, version := p.copyVisible(row)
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
	var state uint64
	if row.Blind() {
		w.image = p.copies.For(row)
		state, w.version = p.newest(row, false)
	} else {
		w.image, state, w.version = p.copyVisible(row)
	}
	if state > p.now || row.Word(read).Load() > p.now {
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

// checkReads wants each version that was read to be the visible one still.
func (p *protocol) checkReads() error {
	for i := range p.reads {
		r := &p.reads[i]
		if r.image != nil {
			continue
		}
		versions.Raise(r.row.Word(read), p.now)
		_, version := p.newest(r.row, true)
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
		if p.skips {
			w.row.Word(stored).Store(p.now) // earlier readers now turn to the chain
		}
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
	if p.wrote && p.txn.ReadOnly && !p.txn.Last {
		p.writers.Put(p.txn.Timestamp)
	}
	p.streak = 0
	p.end()
}

func (p *protocol) end() {
	p.marked = 0
	p.own.Store(notWriting)
	p.pool.Leave()
}
