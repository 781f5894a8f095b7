package woundwait

import (
	"github.com/contend-db/contend/cc/lock"
	"github.com/contend-db/contend/core"
)

// A worker's status says whether its exclusive locks can be taken.
//
//	any --- an attempt's first Write ---> open
//	open --- an older request takes a lock ---> preempted
//	open --- Commit ---> committing
//
// The last two race, and a compare-and-swap decides. An attempt with no write has no use for its status.
const (
	committing = iota
	open
	preempted
)

// A preemptor is the protocol with writes=copy.
//
// It looks at its status after each access. So the procedure gets only what was read while the
// attempt had all its locks, and never a torn or inconsistent state. It needs no core.Validator.
type preemptor struct {
	protocol
	status core.Word
	copies core.Copies
	writes []write
}

type write struct {
	row   core.Row
	image []byte
}

func newPreemptor(base *protocol) *preemptor {
	p := &preemptor{protocol: *base}
	p.status, p.Locker = p.statusOf(p.worker.ID()), p.locks.Locker(p.worker, p)
	return p
}

func (p *preemptor) statusOf(worker int) core.Word { return p.wounds.At(woundWords*worker + 1) }

func (p *preemptor) Begin(txn *core.Txn) error {
	p.writes = p.writes[:0]
	p.copies.Reset()
	return p.protocol.Begin(txn)
}

func (p *preemptor) Read(row core.Row) ([]byte, error) {
	image, err := p.protocol.Read(row)
	if err == nil && len(p.writes) > 0 && p.status.Load() == preempted {
		return nil, p.stop()
	}
	return image, err
}

func (p *preemptor) Write(row core.Row) ([]byte, error) {
	if p.isEarly() && p.wound.Load() != 0 {
		return nil, p.giveUp()
	}
	if len(p.writes) == 0 {
		p.status.Store(open)
	}
	if err := p.Lock(row, true); err != nil {
		return nil, err
	}
	image := p.copies.For(row)
	row.CopyTo(image)
	if p.status.Load() == preempted {
		return nil, p.stop()
	}
	p.writes = append(p.writes, write{row, image})
	return image, nil
}

func (p *preemptor) Commit() error {
	if err := p.AwaitReaders(); err != nil {
		return err
	}
	if len(p.writes) > 0 && !p.status.CompareAndSwap(open, committing) {
		return p.stop()
	}
	for i := range p.writes {
		p.writes[i].row.Install(p.writes[i].image)
	}
	return p.protocol.Commit()
}

// stop aborts an attempt that has been preempted. Its wound may have yet to arrive.
func (p *preemptor) stop() error {
	if p.wound.Load() == 0 {
		return errWounded
	}
	return p.giveUp()
}

// Blocked wounds nobody until the request has queued, and so has had its chance to preempt.
func (p *preemptor) Blocked(block *lock.Block) error {
	if block.Ticket == 0 && p.wound.Load() == 0 {
		return nil
	}
	return p.protocol.Blocked(block)
}

// Outranks goes by age.
func (p *preemptor) Outranks(workers []int) bool {
	for _, other := range workers {
		if !p.isOlderThan(other) {
			return false
		}
	}
	return true
}

// Preempt fails only for a writer that is committing.
func (p *preemptor) Preempt(key core.Key, holders []int, isWriter bool) bool {
	if isWriter {
		status := p.statusOf(holders[0])
		if !status.CompareAndSwap(open, preempted) && status.Load() != preempted {
			return false
		}
	}
	for _, victim := range holders {
		p.inflict(victim, key)
	}
	return true
}
