// Package nowait is two-phase locking that never waits.
//
// A row's header word counts its readers, or marks one writer. A transaction
// holds its locks to the end, and aborts at once when one is refused. Since
// nobody waits there is no deadlock; the runtime's back-off breaks livelock.
// This is NO_WAIT of Yu et al., "Staring into the Abyss" (VLDB 2014).
package nowait

import "github.com/contend-db/contend/core"

// Name is the protocol's registered name.
const Name = "nowait"

func init() {
	core.Register(core.Definition{
		Name:    Name,
		Summary: "two-phase locking; a refused lock aborts at once",
		Setup: func(core.Env) (core.Instance, error) {
			return core.Instance{HeaderWords: 1, ReadsWriteHeader: true, New: func(core.Worker) core.Protocol { return new(protocol) }}, nil
		},
	})
}

// exclusive is the lock word of a written row. Any other value counts readers.
const exclusive = 1 << 63

type protocol struct {
	undo core.Undo
	held []core.Word
}

func (p *protocol) Begin(*core.Txn) error { return nil }

func (p *protocol) Read(row core.Row) ([]byte, error) {
	lock := row.Word(0)
	for {
		readers := lock.Load()
		if readers == exclusive {
			return nil, core.ErrConflict
		}
		// Losing the swap to another reader is no conflict.
		if lock.CompareAndSwap(readers, readers+1) {
			p.held = append(p.held, lock)
			return row.Image(), nil
		}
	}
}

// Write needs the row to have no other reader.
func (p *protocol) Write(row core.Row) ([]byte, error) {
	lock := row.Word(0)
	var own uint64
	if row.Upgrade() {
		own = 1
	}
	if !lock.CompareAndSwap(own, exclusive) {
		return nil, core.ErrConflict
	}
	if !row.Upgrade() {
		p.held = append(p.held, lock)
	}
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

// release relies on this: a lock that is held here and is exclusive is ours.
func (p *protocol) release() {
	for _, lock := range p.held {
		if lock.Load() == exclusive {
			lock.Store(0)
		} else {
			lock.Add(-1)
		}
	}
	p.held = p.held[:0]
}
