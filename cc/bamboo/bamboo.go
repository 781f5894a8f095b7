// Package bamboo is Bamboo (Guo, Wu, Yan and Yu, "Releasing Locks As Early As You Can: Reducing
// Contention of Hotspots by Violating Two-Phase Locking", SIGMOD 2021).
//
// It is wound-wait in which a transaction retires a lock after its last write of the row. Younger
// transactions may then take the lock, and see the uncommitted image. They depend on the one that
// retired it: they commit only after it, and abort if it does. The invariant: conflicting
// transactions commit in the order of the row's list, and one is behind a younger one only if that
// is wounded or committing. Those wait for nobody, so no cycle of waits can last.
//
// It has the paper's four optimizations, with the defaults of the authors' code (Bamboo-Public):
//
//   - A read retires at once.
//   - The last writes of a transaction need not retire. This is off unless last-writes is set.
//   - An older reader wounds no writer. It reads the version before, and the writer depends on it.
//   - A transaction gets its timestamp only at its first conflict.
//
// As in that code, a retry takes a fresh timestamp, so a transaction can starve. With
// timestamp=kept none can, but on hot rows the throughput is about half: a retry comes back as the
// oldest, and aborts whole chains of dependants.
//
// Departures:
//
//   - A lock retires when the procedure says that it has finished with the row, and never if it
//     does not say. The paper finds that point by analysing the program.
//   - For last-writes, a transaction is taken to be as long as the worker's last of that procedure.
//   - An older writer passes a wounded reader, but commits after it. That reader may still commit
//     if it meets no other conflict. The authors' code always aborts it.
//   - A lock with one user lives in the row's header word. Only a second user makes it a list.
package bamboo

import (
	"math"
	"time"

	"github.com/contend-db/contend/cc/internal/age"
	"github.com/contend-db/contend/cc/internal/retries"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "bamboo"

const (
	errWounded   core.Abort = "wounded"
	errCascading core.Abort = "cascading"
)

func init() {
	core.Register(core.Definition{
		Name:      Name,
		Summary:   "wound-wait that passes a lock on after the last write, before the commit",
		Isolation: core.StrictSerializable,
		Options: []core.Option{age.Option(), {
			Name: "last-writes", Kind: core.Float, Default: "0", Max: 1, OmitDefault: true,
			Usage: "the paper's delta: writes in this last share of a transaction retire only if the commit has to wait",
		}},
		Setup: setup,
	})
}

func setup(env core.Env) (core.Instance, error) {
	t := newTable(env)
	keeps, delta := age.IsKept(env), env.Options().Float("last-writes")
	return core.Instance{HeaderWords: 1, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
		return &protocol{table: t, worker: w, id: w.ID(), status: t.statuses.At(w.ID()), keeps: keeps, delta: delta, lengths: map[int]int{}}
	}}, nil
}

// A worker's status has these flags, and above them the paper's commit semaphore: the number of
// its locks on which it depends on another.
//
//	running --- an older writer passes its read ---> wounded: it may commit, but not wait
//	running or wounded --- an older writer takes its write lock ---> preempted
//	running or wounded --- a write that it has seen is withdrawn ---> cascaded
//	running or wounded --- Commit, with the semaphore at zero ---> committing
//
// Nobody takes a lock from one that is committing, or adds to its semaphore.
const (
	granted = 1 << iota // the request that it waits for
	wounded
	preempted
	cascaded
	committing
	oneDependency
)

type protocol struct {
	*table
	worker core.Worker
	id     int
	status core.Word
	copies core.Copies
	held   []hold
	// images is this worker's part of table.images.
	images [][]byte
	bySlot core.Slots[int32] // the place in held of a row that was written
	wrote  bool

	keeps    bool                  // a retry keeps its timestamp
	keptAges retries.Notes[uint64] // those of the transactions that await a retry
	txn      *core.Txn

	delta      float64
	lengths    map[int]int // by procedure, the locks that its last commit had
	procedure  int
	retireUpTo int     // a write that finishes with more locks held than this is put off
	putOff     []int32 // the places in held of those
	began      time.Duration
}

type hold struct {
	row   core.Row
	thin  thinLock // what the row's word has while this is its only user
	image []byte   // of a write
}

// Begin can reset the status, since others change it only through a lock of the attempt.
func (p *protocol) Begin(txn *core.Txn) error {
	if p.status.Load() != 0 {
		p.status.Store(0)
	}
	var timestamp uint64
	if p.txn = txn; txn.Attempt > 0 {
		if kept := p.keptAges.Take(txn.Timestamp); kept != nil {
			timestamp = *kept
		}
	}
	if word := p.ages.At(p.id); word.Load() != timestamp {
		word.Store(timestamp)
	}
	p.wrote, p.retireUpTo, p.putOff = false, math.MaxInt, p.putOff[:0]
	if p.procedure = txn.Procedure; p.delta > 0 && p.lengths[p.procedure] > 0 {
		p.retireUpTo, p.began = int(float64(p.lengths[p.procedure])*(1-p.delta))+1, p.worker.Now()
	}
	p.copies.Reset()
	return nil
}

// doom returns the abort that a status calls for, if any.
func (p *protocol) doom(status uint64) error {
	if status&(wounded|preempted|cascaded) == 0 {
		return nil
	}
	if p.keeps && !p.txn.Last {
		p.keptAges.Take(p.txn.Timestamp) // Validate may find the same abort again
		*p.keptAges.Put(p.txn.Timestamp) = p.ages.At(p.id).Load()
	}
	if status&cascaded != 0 {
		return errCascading
	}
	return errWounded
}

// Read returns the row's own image if the lock is free. Writers that come later cannot commit
// before this attempt ends, so that image stays as it is.
func (p *protocol) Read(row core.Row) ([]byte, error) {
	thin := newThinLock(p.id, 0) | retired
	p.held = append(p.held, hold{row: row, thin: thin})
	if row.Word(0).CompareAndSwap(0, uint64(thin)) {
		return row.Image(), nil
	}
	return p.wait(row, p.copies.For(row), false)
}

func (p *protocol) Write(row core.Row) ([]byte, error) {
	image, at := p.copies.For(row), len(p.held)
	p.wrote = true
	p.bySlot.Set(row, int32(at))
	p.publish(at, image)
	thin := newThinLock(p.id, at) | exclusive
	p.held = append(p.held, hold{row, thin, image})
	if row.Word(0).CompareAndSwap(0, uint64(thin)) {
		row.CopyTo(image)
		return image, nil
	}
	return p.wait(row, image, true)
}

// publish lets a worker that finds a thin lock of this one's find its image too.
func (p *protocol) publish(at int, image []byte) {
	if at >= len(p.images) {
		p.images = append(make([][]byte, 0, 2*at+32), p.images...)[:2*at+32]
		p.table.images[p.id].Store(new(p.images))
	}
	p.images[at] = image
}

// wait asks for a lock that has another user. Whoever grants it fills in the image.
func (p *protocol) wait(row core.Row, image []byte, writes bool) ([]byte, error) {
	if err := p.doom(p.status.Load()); err != nil {
		return nil, err
	}
	l := p.open(p.worker, row)
	l.add(request{key: row.Key(), worker: int32(p.id), exclusive: writes, image: image})
	l.close()
	for {
		status := p.status.Load()
		if err := p.doom(status); err != nil {
			return nil, err
		}
		if status&granted != 0 {
			p.status.Add(-granted)
			return image, nil
		}
		p.worker.Pause(core.Wait{For: "the lock", Row: row, Unbounded: true})
	}
}

// Finished retires the row's lock, unless the attempt is near its end.
func (p *protocol) Finished(row core.Row) error {
	if err := p.doom(p.status.Load()); err != nil {
		return err // it would only drag others down
	}
	if at := p.bySlot.Get(row); len(p.held) > p.retireUpTo {
		p.putOff = append(p.putOff, at)
	} else {
		p.retire(&p.held[at])
	}
	return nil
}

func (p *protocol) retire(h *hold) {
	if h.row.Word(0).CompareAndSwap(uint64(h.thin), uint64(h.thin|retired)) {
		h.thin |= retired
		return
	}
	l := p.open(p.worker, h.row)
	l.retire(p.id)
	l.close()
}

// Validate waits until all that the attempt depends on has committed.
func (p *protocol) Validate() error {
	_, err := p.awaitDependencies()
	return err
}

// awaitDependencies returns a status that allows a commit. An abort marks its dependants before
// it lets go of them, so the mark cannot be missed.
func (p *protocol) awaitDependencies() (uint64, error) {
	var retireAt time.Duration
	for {
		status := p.status.Load()
		if status < oneDependency && status&(preempted|cascaded) == 0 {
			return status, nil // even if it is wounded: an abort would free its locks no sooner
		}
		if err := p.doom(status); err != nil {
			return 0, err
		}
		// The last writes retire after all, once the wait is a share delta of the attempt.
		if len(p.putOff) > 0 {
			if now := p.worker.Now(); retireAt == 0 {
				retireAt = now + time.Duration(p.delta*float64(now-p.began))
			} else if now >= retireAt {
				for _, at := range p.putOff {
					p.retire(&p.held[at])
				}
				p.putOff = p.putOff[:0]
			}
		}
		p.worker.Pause(core.Wait{For: "the commit of a transaction that it depends on", Unbounded: true, Until: retireAt})
	}
}

// Commit races with those that would take a write lock, or read the version before it. The
// swap decides. An attempt with no write has nothing for them to take.
func (p *protocol) Commit() error {
	for {
		status, err := p.awaitDependencies()
		if err != nil {
			return err
		}
		if !p.wrote || p.status.CompareAndSwap(status, status|committing) {
			break
		}
	}
	for i := range p.held {
		if h := &p.held[i]; h.image != nil {
			h.row.Install(h.image)
		}
	}
	if p.delta > 0 {
		p.lengths[p.procedure] = len(p.held)
	}
	p.release(false)
	return nil
}

func (p *protocol) Abort() { p.release(true) }

func (p *protocol) release(aborted bool) {
	for i := range p.held {
		if h := &p.held[i]; !h.row.Word(0).CompareAndSwap(uint64(h.thin), 0) {
			l := p.open(p.worker, h.row)
			l.remove(p.id, aborted)
			l.close()
		}
	}
	p.held = p.held[:0]
}
