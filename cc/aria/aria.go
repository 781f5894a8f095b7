// Package aria is Aria (Lu, Yu, Cao and Madden, "Aria: A Fast and Practical Deterministic OLTP
// Database", VLDB 2020), on one node.
//
// It runs a batch in two phases, and needs to know no keys ahead. In the first, every transaction
// runs against the data as the batch found it, buffers its writes, and reserves its rows. A row has a
// write reservation and a read reservation, and each goes to the earliest transaction that asks. In
// the second, each transaction decides alone from the reservations whether it commits:
//
//   - It aborts if an earlier one writes a row that it writes (WAW).
//   - It aborts if an earlier one writes a row that it reads (RAW). With reordering it is put
//     before that one instead, unless an earlier one also reads a row that it writes (WAR).
//
// A transaction that has written nothing makes no reservations and always commits, as in its authors'
// code. It has read the data as the batch found it, so it comes before all the writers.
//
// The invariant: what commits is serializable, and depends only on the batch and not on the
// workers or their timing. The aborted transactions then run under Calvin's ordered locks, which
// is the paper's fallback.
//
// That holds for point accesses, and for scans under a cover, as in TPC-C. Any other scan also meets
// the index entries that inserters have just made, so its conflicts can depend on the timing.
//
// Departures: the aborted transactions run before the next batch, and never join it. Without the
// fallback they go through the two phases again, as often as it takes. The fallback is on or off
// for the whole run, where the paper turns it on by the abort rate. It takes its keys from the
// declarations, and not from the first phase.
package aria

import (
	"slices"

	"github.com/contend-db/contend/cc/calvin"
	"github.com/contend-db/contend/cc/internal/deal"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "aria"

const (
	errWAW core.Abort = "write after write"
	errRAW core.Abort = "read after write"
)

func init() {
	onOff := []string{"on", "off"}
	core.Register(core.Definition{
		Name:    Name,
		Summary: "deterministic: runs a batch on one snapshot, and commits those without conflicts",
		Options: []core.Option{
			{Name: "reorder", Default: "on", Choices: onOff, Usage: "commit a stale reader before the writer where that is safe"},
			{Name: "fallback", Default: "on", Choices: onOff, Usage: "run the aborted transactions under Calvin's locks"},
			// Calvin's Setup gets this protocol's options, and reads this one.
			{Name: "managers", Kind: core.Int, Default: "0", Min: 0, Max: core.MaxWorkers, OmitDefault: true,
				Usage: "lock managers of the fallback, as in --calvin.managers"},
		},
		Setup: setup,
	})
}

func setup(env core.Env) (core.Instance, error) {
	s := &sequencer{workers: env.Workers()}
	reorder := env.Options().Text("reorder") == "on"
	instance := core.Instance{HeaderWords: 2, ReadsWriteHeader: reorder, Planner: s, Undeclared: true, New: func(w core.Worker) core.Protocol {
		return &protocol{sequencer: s, worker: w, reorder: reorder}
	}}
	if env.Options().Text("fallback") == "off" {
		return instance, nil
	}
	d, err := core.Lookup(calvin.Name)
	if err != nil {
		return instance, err
	}
	fallback, err := d.Setup(env)
	s.fallback, instance.Others = fallback.Planner, []core.Instance{fallback}
	return instance, err
}

// A sequencer numbers the passes, and deals out their transactions.
type sequencer struct {
	workers  int
	fallback core.BatchPlanner // nil if it is off
	epoch    uint64
	all      deal.Arrivals
	queues   [][]int32
}

func (s *sequencer) Plan(batch *core.Batch, plan *core.Plan) {
	txns := batch.Deferred
	if txns != nil && s.fallback != nil {
		s.fallback.Plan(batch, plan)
		plan.Protocol, plan.Phases[0].Name = 1, "fallback"
		return
	}
	if txns == nil {
		txns = s.all.First(len(batch.Txns))
	}
	s.epoch++
	s.queues = slices.AppendSeq(s.queues[:0], slices.Chunk(txns, min(len(txns)/(8*s.workers)+1, 64)))
	plan.Phases = append(plan.Phases, core.Phase{Name: "execution", Queues: s.queues})
	batch.Leader().Work(len(s.queues))
}

// A row's header words are its two reservations.
const (
	writer = iota
	reader
)

// A reservation has the epoch above the position, which is counted down. So the highest wins: that
// of the first transaction of the latest pass.
const positionBits = 24

type protocol struct {
	*sequencer
	worker  core.Worker
	reorder bool

	// These have the pending attempts one after another, and then the running one.
	attempts []attempt
	accesses []access
	images   []byte
	running  attempt
	decided  int
}

type attempt struct {
	reservation uint64
	first, end  int  // of its accesses
	images      int  // where its own start
	lost        bool // an earlier transaction has reserved a row that it writes
	lostOver    core.Key
}

type access struct {
	row   core.Row
	image []byte // nil for a read
}

func (p *protocol) Begin(txn *core.Txn) error {
	own := (p.epoch+1)<<positionBits - 1 - uint64(txn.Position)
	p.running = attempt{reservation: own, first: len(p.accesses), images: len(p.images)}
	return nil
}

// Read needs no copy, since nothing is installed in this phase.
func (p *protocol) Read(row core.Row) ([]byte, error) {
	p.accesses = append(p.accesses, access{row: row})
	return row.Image(), nil
}

func (p *protocol) Write(row core.Row) ([]byte, error) {
	size, at := len(row.Image()), len(p.images)
	if at+size > cap(p.images) {
		// Earlier images stay where they are.
		p.images, p.running.images, at = make([]byte, 0, 2*(cap(p.images)+size)), 0, 0
	}
	p.images = p.images[:at+size]
	image := p.images[at : at+size : at+size]
	row.CopyTo(image)
	p.accesses = append(p.accesses, access{row, image})
	return image, nil
}

// reserve reports whether no earlier transaction has the reservation so far.
func (p *protocol) reserve(word core.Word) bool {
	for own := p.running.reservation; ; {
		if now := word.Load(); now >= own || word.CompareAndSwap(now, own) {
			return now <= own
		}
	}
}

// Commit makes the reservations. It makes them all even if the attempt has lost one, or the
// others' fates would depend on the timing.
func (p *protocol) Commit() error {
	a := &p.running
	if !slices.ContainsFunc(p.accesses[a.first:], func(x access) bool { return x.image != nil }) {
		p.accesses = p.accesses[:a.first] // nothing to reserve, and nothing for Decide to check
	}
	for _, x := range p.accesses[a.first:] {
		if x.image != nil {
			if !p.reserve(x.row.Word(writer)) {
				a.lost, a.lostOver = true, x.row.Key()
			}
		} else if p.reorder {
			p.reserve(x.row.Word(reader))
		}
	}
	if a.lost {
		p.Abort() // there is nothing to keep
	}
	a.end = len(p.accesses)
	p.attempts = append(p.attempts, *a)
	return core.ErrPending
}

func (p *protocol) Abort() {
	p.accesses, p.images = p.accesses[:p.running.first], p.images[:p.running.images]
}

// Decide is called for the attempts in the order in which they ran.
func (p *protocol) Decide(int) error {
	a := p.attempts[p.decided]
	accesses := p.accesses[a.first:a.end]
	if p.decided++; p.decided == len(p.attempts) {
		p.attempts, p.accesses, p.images, p.decided = p.attempts[:0], p.accesses[:0], p.images[:0], 0
	}
	waw, raw, war := a.lost, false, !p.reorder
	blamed := a.lostOver
	for i := 0; i < len(accesses) && !waw; i++ {
		x := &accesses[i]
		written := x.row.Word(writer).Load() > a.reservation
		if written {
			blamed = x.row.Key()
		}
		if x.image == nil {
			raw = raw || written
		} else {
			waw, war = written, war || x.row.Word(reader).Load() > a.reservation
		}
	}
	p.worker.Blame(blamed)
	switch {
	case waw:
		return errWAW
	case raw && war:
		return errRAW
	}
	for _, x := range accesses {
		if x.image != nil {
			x.row.Install(x.image)
		}
	}
	return nil
}
