// Package mvto is multi-version timestamp ordering (Reed, "Naming and
// Synchronization in a Decentralized Computer System", MIT, 1978).
//
// Each attempt takes a timestamp from the clock. The invariant: it reads the newest
// version that was written before that time, and it may not replace a version that
// a later transaction has read. So reads never abort. An access waits for an
// earlier writer that is still running, and never for a later one, which rules out
// deadlock.
//
// The row holds the newest version and is edited in place; older ones hang off it in a
// chain. As in DBx1000's MVCC every write is a read too, so it goes only on top of the chain.
//
// With queue=all, the writers that wait for a row get it in the order of their timestamps,
// as in DBx1000. That spares aborts, but a queued writer holds up the rows that it has
// already written. So by default only an attempt's first write joins a queue, and the others
// race for their row once it is free. With queue=none all do.
//
// Departures from DBx1000:
//
//   - Timestamps come from no shared counter, and only a row with a queue needs a latch.
//   - A version is kept while anybody can read it.
//   - An abort leaves the old image behind as a new version, so a chain never shrinks under a
//     reader. An earlier writer is then too late. Sparing it gained nothing in simulation.
package mvto

import (
	"math"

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
		Options: []core.Option{{Name: "queue", Default: "first", Choices: []string{"first", "all", "none"}, OmitDefault: true,
			Usage: "which of an attempt's writes wait for a row in timestamp order; the others race for it"}},
		Setup: func(env core.Env) (core.Instance, error) {
			store, queues := versions.NewStore(env), newQueues(env)
			queuedWrites := map[string]int{"all": math.MaxInt, "first": 1, "none": 0}[env.Options().Text("queue")]
			all := &workers{newest: make([]*protocol, env.Workers())}
			return core.Instance{HeaderWords: 3, ReadsWriteHeader: true, QuietPoint: all.catchUp, New: func(w core.Worker) core.Protocol {
				p := &protocol{worker: w, queues: queues, queuedWrites: queuedWrites, oldReads: w.Counter(oldReads), made: w.Counter(versionsMade)}
				p.pool = store.Pool(w, p.clock)
				p.now, p.sibling, all.newest[w.ID()] = all.floor, all.newest[w.ID()], p
				return p
			}}, nil
		},
	})
}

// A row's header words.
const (
	written = iota // the newest version's timestamp, or its writer's, with the status below
	read           // the latest timestamp that has read the newest version
	older          // the version before it
)

// A timestamp is the clock, the worker, and room for a status.
const (
	idShift  = 2
	nowShift = idShift + core.WorkerBits
)

// The status of a row's newest version. It is zero once the version is committed.
const (
	editing = 1 // its writer is still running
	pushing = 2 // it is committed, and the next writer is moving it to the chain
	awaited = 3 // as editing, and writers are in the row's queue
	status  = 3 // the mask
)

const anEarlierWriter = "an earlier writer" // what an access may wait for

type protocol struct {
	worker         core.Worker
	pool           *versions.Pool
	queues         *queues
	queuedWrites   int // so many of an attempt's first writes may join a queue
	now            uint64
	copies         core.Copies
	edits          []edit
	oldReads, made *int64
	sibling        *protocol // made earlier for the same worker, by a protocol that builds on this one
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

type workers struct {
	newest []*protocol // by worker
	floor  uint64      // the latest timestamp before the last quiet point
}

// catchUp puts every coming timestamp after all so far, at a quiet point. The clock alone does that
// only if it has moved. An attempt from before a version would miss what has happened to the row
// since: the runtime drops deleted rows, and a phase without concurrency control keeps no versions.
func (all *workers) catchUp(leader core.Worker) {
	all.each(func(p *protocol) { all.floor = max(all.floor, p.now) })
	all.each(func(p *protocol) { p.now = all.floor })
	leader.Work(len(all.newest))
}

func (all *workers) each(visit func(*protocol)) {
	for _, p := range all.newest {
		for ; p != nil; p = p.sibling {
			visit(p)
		}
	}
}

// settled returns the row's written word once no earlier writer is at work on it.
func (p *protocol) settled(row core.Row) uint64 {
	for {
		state := row.Word(written).Load()
		if state&status == 0 || state > p.now {
			return state
		}
		p.worker.Pause(core.Wait{For: anEarlierWriter, Row: row, Unbounded: true})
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
	before, err := p.claim(row)
	if err != nil {
		return nil, err
	}
	p.edits = append(p.edits, edit{row, before})
	return row.Image(), nil
}

// claim makes the attempt the row's writer, and returns the version that it replaces.
func (p *protocol) claim(row core.Row) (*versions.Version, error) {
	for word := row.Word(written); ; {
		switch state := word.Load(); {
		case state > p.now:
			return nil, errTooLate
		case state&editing != 0 && len(p.edits) < p.queuedWrites:
			if p.enqueue(row) {
				return p.awaitTurn(row), nil
			}
		case state&status != 0:
			p.worker.Pause(core.Wait{For: anEarlierWriter, Row: row, Unbounded: true})
		case word.CompareAndSwap(state, state|pushing):
			if row.Word(read).Load() > p.now {
				word.Store(state)
				return nil, errTooLate
			}
			before := p.push(row, state, p.now)
			word.Store(p.now | editing)
			return before, nil
		}
	}
}

// push copies the row's image to its chain.
func (p *protocol) push(row core.Row, version, replaced uint64) *versions.Version {
	allocated := p.pool.Len()
	v := p.pool.Push(row, row.Word(older), version, replaced, 0)
	*p.made += int64(p.pool.Len() - allocated)
	return v
}

func (p *protocol) Commit() error {
	for _, e := range p.edits {
		if !e.row.Word(written).CompareAndSwap(p.now|editing, p.now) {
			p.handOn(e.row)
		}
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
