// Package cicada is Cicada (Lim, Kaminsky and Andersen, "Cicada: Dependably Fast Multi-Core
// In-Memory Transactions", SIGMOD 2017): optimistic, multi-version, and ordered by clocks.
//
// An attempt takes a timestamp from the clock. It reads the versions that are visible at that
// time, and writes nothing shared until it validates. Then it marks the rows that it writes as
// pending, raises the read timestamps of those that it read, and checks both. The invariant: at
// its timestamp all that it read is still visible, and nothing that it replaces has been read
// later. The serial order is that of the timestamps.
//
// A read-only transaction reads a snapshot from just before every running writer. It stamps no row,
// validates nothing and never aborts. As in the authors' code, it may miss the latest commits, even
// those of its own worker.
//
// With later-write=skip an attempt waits only for pending writes that are earlier than itself, and
// reads past a later one, as in the authors' code. That takes one more header word, which each
// install writes. In simulation the extra store to hot rows costs more than the waits, so by default
// an access waits for any pending write, and a validation aborts at an earlier one.
//
// It has the paper's early aborts, its check before anything is marked, its order of marking by
// contention, and its back-off by hill climbing.
//
// Departures:
//
//   - The row always holds the newest version, where the paper inlines one when it can. So a
//     write goes only on top of the chain, and a blind write that comes too late aborts. The
//     authors' goes into the chain, which is faster in simulation when all writes are blind. The
//     history checker could not tell that from a lost update.
//   - All cores have one clock, so none is synchronized. None is boosted after an abort either,
//     which gained nothing in simulation.
//   - The back-off climbs in steps of its own, where the authors' moves by 0.5 µs every 5 ms.
//     In a long simulated run it comes close to the best fixed bound.
//   - No leader keeps the snapshot's timestamp up to date. The worker that finds it old does, at most
//     every 30 µs, and so does each quiet point.
package cicada

import (
	"cmp"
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

func setup(env core.Env) (core.Instance, error) {
	store, timeline := versions.NewStore(env), newTimeline(env)
	skips := env.Options().Text("later-write") == "skip"
	instance := core.Instance{HeaderWords: older + 1, ReadsWriteHeader: true, QuietPoint: timeline.catchUp, New: func(w core.Worker) core.Protocol {
		p := &protocol{skips: skips, worker: w, clock: timeline.clock(w)}
		p.pool = store.Pool(w, p.clock.snapshot)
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
	skips  bool // it reads past a later pending write
	worker core.Worker
	clock  clock
	pool   *versions.Pool
	copies core.Copies

	now      uint64
	snapshot uint64 // the last that the worker took
	readOnly bool   // the attempt reads a snapshot
	streak   int    // of commits without an abort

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

func (p *protocol) Begin(txn *core.Txn) error {
	p.reads, p.writes = p.reads[:0], p.writes[:0]
	p.copies.Reset()
	p.txn, p.wrote = txn, txn.ReadOnly && txn.Attempt > 0 && p.writers.Take(txn.Timestamp) != nil
	if p.readOnly = txn.ReadOnly && !p.wrote; !p.readOnly {
		// It is later than every snapshot, and so the pool keeps its versions without Enter.
		p.now = p.clock.beginWriting()
		return nil
	}
	p.pool.Enter(p.snapshot)
	if p.now = p.clock.snapshot(); p.now != p.snapshot {
		p.snapshot = p.now
		p.pool.Enter(p.now)
	}
	return nil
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
	if p.readOnly {
		p.pool.Leave()
	} else {
		p.clock.endWriting()
	}
}
