// Package bamboo is Bamboo (Guo, Wu, Yan and Yu, "Releasing Locks As Early As You Can: Reducing
// Contention of Hotspots by Violating Two-Phase Locking", SIGMOD 2021).
//
// It is wound-wait in which a transaction retires a lock after its last write of the row. Younger
// transactions may then take the lock, and see the uncommitted image. They depend on the one that
// retired it: they commit only after it, and abort if it does. The invariant: conflicting
// transactions commit in the order in which they got the lock, which is also their order of age.
// So waits for locks and for commits all lead to older transactions, or to wounded ones.
//
// It has two of the paper's four optimizations: a read retires at once, and a transaction gets its
// timestamp only at its first conflict.
//
// Departures:
//
//   - A lock retires when the procedure says that it has finished with the row, and never if it
//     does not say. The paper finds that point by analysing the program.
//   - The last writes of a transaction retire like the others.
//   - An older reader wounds a younger writer, and does not read the version before it.
//   - A lock with one user lives in the row's header word. Only a second user makes it a list.
package bamboo

import "github.com/contend-db/contend/core"

// Name is the protocol's registered name.
const Name = "bamboo"

const (
	errWounded   core.Abort = "wounded"
	errCascading core.Abort = "cascading"
)

func init() {
	core.Register(core.Definition{
		Name:           Name,
		Summary:        "wound-wait that passes a lock on after the last write, before the commit",
		Isolation:      core.StrictSerializable,
		StarvationFree: true,
		Setup: func(env core.Env) (core.Instance, error) {
			t := newTable(env)
			return core.Instance{HeaderWords: 1, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
				return &protocol{table: t, worker: w, id: w.ID(), status: t.statuses.At(w.ID())}
			}}, nil
		},
	})
}

// A worker's status has these flags, and above them the paper's commit semaphore: the number of
// its locks on which it depends on another.
const (
	granted = 1 << iota // the request that it waits for
	wounded
	cascaded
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
	if age := p.ages.At(p.id); txn.Attempt == 0 && age.Load() != 0 {
		age.Store(0)
	}
	p.copies.Reset()
	return nil
}

func doom(status uint64) error {
	switch {
	case status&cascaded != 0:
		return errCascading
	case status&wounded != 0:
		return errWounded
	}
	return nil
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
	if err := doom(p.status.Load()); err != nil {
		return nil, err
	}
	l := p.open(p.worker, row)
	l.add(request{key: row.Key(), worker: int32(p.id), exclusive: writes, image: image})
	l.close()
	for {
		status := p.status.Load()
		if err := doom(status); err != nil {
			return nil, err
		}
		if status&granted != 0 {
			p.status.Add(-granted)
			return image, nil
		}
		p.worker.Pause(core.Wait{For: "the lock", Row: row})
	}
}

// Finished retires the row's lock.
func (p *protocol) Finished(row core.Row) error {
	if err := doom(p.status.Load()); err != nil {
		return err // it would only drag others down
	}
	h := &p.held[p.bySlot.Get(row)]
	if row.Word(0).CompareAndSwap(uint64(h.thin), uint64(h.thin|retired)) {
		h.thin |= retired
		return nil
	}
	l := p.open(p.worker, row)
	l.retire(p.id)
	l.close()
	return nil
}

// Validate waits until all that the attempt depends on has committed. An abort marks its
// dependants before it lets go of them, so the mark cannot be missed.
func (p *protocol) Validate() error {
	for {
		status := p.status.Load()
		if status < oneDependency && status&cascaded == 0 {
			return nil // even if it is wounded: that would free its locks no sooner
		}
		if err := doom(status); err != nil {
			return err
		}
		p.worker.Pause(core.Wait{For: "the commit of a transaction that it depends on"})
	}
}

func (p *protocol) Commit() error {
	if err := p.Validate(); err != nil {
		return err
	}
	for i := range p.held {
		if h := &p.held[i]; h.image != nil {
			h.row.Install(h.image)
		}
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
