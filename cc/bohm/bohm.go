// Package bohm is BOHM (Faleiro and Abadi, "Rethinking serializable multiversion concurrency control",
// VLDB 2015).
//
// A batch has two phases. In the first, the keys are divided among the workers. Each goes through the
// declarations in order, makes a placeholder for each write, and notes which version each access is to
// see (versions.go). In the second, the transactions run and fill their placeholders in. A worker
// that needs a version which is not there yet runs that version's transaction itself (execution.go).
//
// The invariant: a transaction sees exactly the last write before it in the batch. So a reader never
// holds up a writer, nothing aborts, and the result is that of the batch's order.
//
// Departures: all workers share both phases, one after the other, where the paper gives each phase
// threads of its own and overlaps the batches. If every transaction that has a key writes it, it needs
// no versions, and is written in place. The others' last versions are put in their rows when the batch
// ends. Reads must be declared, as in the paper's optimisation. The paper gives a dependent transaction
// a reconnaissance, and a later place if that goes stale. Here it keeps its place: it has its
// partitions to itself, and works in place (dependent.go).
package bohm

import (
	"github.com/contend-db/contend/cc/versions"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "bohm"

// The counters.
const (
	takenUp = "taken_up_txns" // that a worker ran because one of its own needed them
	parked  = "parked_txns"
)

func init() {
	core.Register(core.Definition{
		Name:           Name,
		Summary:        "deterministic: makes a batch's versions ahead, so that readers hold up no writer",
		InOrder:        true,
		StarvationFree: true,
		Counters:       []string{takenUp, parked},
		Setup: func(env core.Env) (core.Instance, error) {
			b := &batch{env: env, shares: make([]share, env.Workers()), covered: versions.NewShelf[coveredVersion](env)}
			b.finished = env.PaddedWords(1).Named("bohm's count of finished workers").At(0)
			return core.Instance{HeaderWords: 1, Declared: true, Fenced: true, Planner: b, New: func(w core.Worker) core.Protocol {
				return &protocol{batch: b, worker: w, takenUp: w.Counter(takenUp), parks: w.Counter(parked)}
			}}, nil
		},
	})
}

// A version is a placeholder, which its transaction fills in when it ends.
type version struct {
	image  []byte // nil if that is the row's own
	memory core.Memory
}

// A row under a cover is not declared, so it can have no placeholder. But the cover puts its writers
// in order. So each adds a version when it commits, to a chain in the row's header word.
type coveredVersion struct {
	version
	txn   int
	older uint64 // by name, or zero
}

// An edit is the private image of a row with versions.
type edit struct {
	row   core.Row
	image []byte
}

// A final is a row's last version, unless it has a name and the row's header word has lost that.
type final struct {
	row     core.Row
	version *version
	name    uint64
}

type protocol struct {
	*batch
	execution
	worker         core.Worker
	takenUp, parks *int64

	txn      *core.Txn
	accesses []access // of the running transaction
	undo     core.Undo
	edits    []edit
	images   core.Copies // these last until the batch ends
	finals   []final
}

func (p *protocol) Begin(txn *core.Txn) error {
	p.txn, p.accesses = txn, p.accessesOf(txn.Position)
	return nil
}

// find returns the version that the transaction sees of a row, or nil if the row has no versions.
func (p *protocol) find(row core.Row) *version {
	if slot := row.Slot(); slot < len(p.accesses) {
		if !p.accesses[slot].versioned {
			return nil
		}
		return p.before(p.accesses[slot])
	}
	if len(p.txn.Partitions) > 0 {
		p.settle(row)
		return nil
	}
	if !p.accesses[p.txn.Cover(row)].versioned {
		return nil
	}
	for name := row.Word(0).Load(); name != 0; {
		v := p.covered.At(name)
		if name = v.older; v.txn < p.txn.Position {
			return &v.version
		}
		p.worker.Work(1)
	}
	return &p.first
}

func (p *protocol) Read(row core.Row) ([]byte, error) {
	if v := p.find(row); v != nil && v.image != nil {
		v.memory.Read(p.worker, len(v.image))
		return v.image, nil
	}
	return row.Image(), nil
}

func (p *protocol) Write(row core.Row) ([]byte, error) {
	v := p.find(row)
	if v == nil {
		return p.undo.Save(row), nil
	}
	image := p.images.For(row)
	if v.image == nil {
		row.CopyTo(image)
	} else {
		v.memory.Read(p.worker, copy(image, v.image))
	}
	p.edits = append(p.edits, edit{row, image})
	return image, nil
}

func (p *protocol) Commit() error {
	p.undo.Forget()
	p.end()
	return nil
}

// Abort follows a rollback or a stale declaration, and so ends the transaction too.
func (p *protocol) Abort() {
	p.undo.Rollback()
	p.edits = p.edits[:0]
	p.end()
}

// end fills in the placeholders. One that the transaction has not written gets the version before it.
func (p *protocol) end() {
	own := p.versionsOf(p.txn.Position)
	for slot, a := range p.accesses {
		if a.versioned && p.txn.Accesses[slot].Writes() {
			own[slot].image = p.before(a).image
			if name := p.publish(slot); a.last {
				p.finals = append(p.finals, final{p.txn.Rows[slot], &own[slot], name})
			}
		}
	}
	for _, e := range p.edits {
		if slot := e.row.Slot(); slot < len(own) {
			p.fill(&own[slot], e.image)
			continue
		}
		name, v := p.covered.New(p.worker)
		v.txn, v.older = p.txn.Position, e.row.Word(0).Load()
		p.fill(&v.version, e.image)
		e.row.Word(0).Store(name)
		p.finals = append(p.finals, final{e.row, &v.version, name})
	}
	p.edits = p.edits[:0]
	p.setState(p.txn.Position, complete)
}

func (p *protocol) fill(v *version, image []byte) {
	v.image = image
	v.memory.Write(p.worker, len(image))
}

func (p *protocol) install(row core.Row, v *version) {
	if v.image != nil {
		v.memory.Read(p.worker, len(v.image))
		row.Install(v.image)
	}
}

// installFinals puts last versions in their rows, and frees all others. Every transaction must have ended.
func (p *protocol) installFinals() {
	for _, f := range p.finals {
		if f.name == 0 || f.row.Word(0).CompareAndSwap(f.name, 0) {
			p.install(f.row, f.version)
		}
	}
	p.finals = p.finals[:0]
	p.images.Reset()
	p.covered.Reset(p.worker)
}
