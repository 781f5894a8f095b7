// Package mvto is multi-version timestamp ordering (Reed, "Naming and
// Synchronization in a Decentralized Computer System", MIT, 1978).
//
// Each attempt takes a timestamp from the clock. The invariant: it reads the newest
// version that was written before that time, and it may not replace a version that
// a later transaction has read. So reads never abort. An access waits for an
// earlier writer that is still running, and never for a later one, which rules out
// deadlock.
//
// The row holds the newest version and is edited in place; older ones hang off it
// in a chain. Departures: a write goes only on top of the chain, since every write
// is treated as a read too. An abort leaves the old image behind as a new version, so a
// chain never shrinks under a reader.
package mvto

import (
	"github.com/contend-db/contend/cc/versions"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "mvto"

const errTooLate core.Abort = "too late"

// The counters.
const (
	oldReads     = "old_version_reads"
	versionsMade = "versions_allocated"
)

func init() {
	core.Register(core.Definition{
		Name:     Name,
		Summary:  "multi-version timestamp ordering; readers see the past and never abort",
		Counters: []string{oldReads, versionsMade},
		Setup: func(env core.Env) (core.Instance, error) {
			store := versions.NewStore(env)
			return core.Instance{HeaderWords: 3, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
				p := &protocol{worker: w, oldReads: w.Counter(oldReads), made: w.Counter(versionsMade)}
				p.pool = store.Pool(w, p.clock)
				return p
			}}, nil
		},
	})
}

// A row's header words.
const (
	written = iota // the newest version's timestamp, with the flags below
	read           // the latest timestamp that has read the newest version
	older          // the version before it
)

// A timestamp is the clock, the worker, and room for these flags.
const (
	editing  = 1 // the writer is still running
	pushing  = 2 // a writer is moving this version to the chain
	flags    = editing | pushing
	idShift  = 2
	nowShift = idShift + core.WorkerBits
)

type protocol struct {
	worker         core.Worker
	pool           *versions.Pool
	now            uint64
	copies         core.Copies
	edits          []edit
	oldReads, made *int64
}

type edit struct {
	row    core.Row
	before *versions.Version
}

func (p *protocol) clock() uint64 { return uint64(p.worker.Now()) << nowShift }

func (p *protocol) Begin(*core.Txn) error {
	p.pool.Enter(p.now) // a bound, in place before the clock is read
	p.now = max(p.clock(), p.now>>nowShift<<nowShift+1<<nowShift) | uint64(p.worker.ID())<<idShift
	return nil
}

// settled returns the row's written word once no earlier writer is at work on it.
func (p *protocol) settled(row core.Row) uint64 {
	for {
		state := row.Word(written).Load()
		if state&flags == 0 || state > p.now {
			return state
		}
		p.worker.Pause(core.Wait{For: "an earlier writer", Row: row})
	}
}

// Read raises the read timestamp and then looks at the written word again, while
// Write claims that word and then looks at the read timestamp. So of two that
// race, at least one sees the other.
func (p *protocol) Read(row core.Row) ([]byte, error) {
	for image := p.copies.For(row); ; {
		state := p.settled(row)
		if state > p.now {
			*p.oldReads++
			return p.pool.AsOf(row.Word(older), p.now).Image, nil
		}
		versions.Raise(row.Word(read), p.now)
		if row.CopyTo(image); row.Word(written).Load() == state {
			return image, nil
		}
	}
}

func (p *protocol) Write(row core.Row) ([]byte, error) {
	word, state := row.Word(written), p.settled(row)
	for state < p.now && !word.CompareAndSwap(state, state|pushing) {
		state = p.settled(row)
	}
	if state > p.now {
		return nil, errTooLate
	}
	if row.Word(read).Load() > p.now {
		word.Store(state)
		return nil, errTooLate
	}
	before := p.pool.Len()
	v := p.pool.Push(row, row.Word(older), state, p.now, 0)
	*p.made += int64(p.pool.Len() - before)
	word.Store(p.now | editing)
	p.edits = append(p.edits, edit{row, v})
	return row.Image(), nil
}

func (p *protocol) Commit() error {
	for _, e := range p.edits {
		e.row.Word(written).Store(p.now)
	}
	p.edits = p.edits[:0]
	p.copies.Reset()
	p.pool.Leave()
	return nil
}

func (p *protocol) Abort() {
	for _, e := range p.edits {
		copy(e.row.Image(), e.before.Image)
	}
	_ = p.Commit() // it cannot fail
}
