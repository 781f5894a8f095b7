// Package nowait is two-phase locking that never waits.
//
// A row's header word counts its readers, and marks a writer. A transaction
// holds its locks to the end, and aborts at once when one is refused. Since
// nobody waits there is no deadlock; the runtime's back-off breaks livelock.
// This is NO_WAIT of Yu et al., "Staring into the Abyss" (VLDB 2014).
//
// Departures from DBx1000: a lock is one atomic operation, with no latch. So a refused
// reader counts in the lock until it aborts, and can refuse a writer meanwhile. Keeping it out
// would take a compare-and-swap, which the readers of a hot row would have to retry.
package nowait

import "github.com/contend-db/contend/core"

// Name is the protocol's registered name.
const Name = "nowait"

func init() {
	core.Register(core.Definition{
		Name:      Name,
		Summary:   "two-phase locking; a refused lock aborts at once",
		Isolation: core.StrictSerializable,
		Setup: func(core.Env) (core.Instance, error) {
			return core.Instance{HeaderWords: 1, ReadsWriteHeader: true, New: func(core.Worker) core.Protocol { return new(protocol) }}, nil
		},
	})
}

// What a holder adds to a row's lock word.
const (
	reader = 1
	writer = 1 << 32
)

type protocol struct {
	undo core.Undo
	held []hold
}

type hold struct {
	lock  core.Word
	added int64
}

func (p *protocol) Begin(*core.Txn) error { return nil }

// Read counts itself in first, and looks afterwards. So readers never retry, however many
// they are. If it finds a writer, Abort takes the count out again.
func (p *protocol) Read(row core.Row) ([]byte, error) {
	lock := row.Word(0)
	p.held = append(p.held, hold{lock, reader})
	if lock.Add(reader) >= writer {
		return nil, core.ErrConflict
	}
	return row.Image(), nil
}

// Write needs the row to have no other reader.
func (p *protocol) Write(row core.Row) ([]byte, error) {
	lock := row.Word(0)
	var own uint64
	if row.Upgrade() {
		own = reader
	}
	if !lock.CompareAndSwap(own, own+writer) {
		return nil, core.ErrConflict
	}
	p.held = append(p.held, hold{lock, writer})
	return p.undo.Save(row), nil
}

func (p *protocol) Commit() error {
	p.undo.Forget()
	p.release()
	return nil
}

func (p *protocol) Abort() {
	p.undo.Rollback()
	p.release()
}

func (p *protocol) release() {
	for _, h := range p.held {
		h.lock.Add(-h.added)
	}
	p.held = p.held[:0]
}
