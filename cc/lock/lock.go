// Package lock is the shared and exclusive row lock, with a wait queue, that the
// waiting protocols have in common. They differ only in their [Policy].
//
// A lock is thin while nobody queues for it: header word 0 of the row names its
// holders, and taking or releasing it is one compare-and-swap. A request that
// has to queue inflates the lock. Its holders and waiters then live in a table
// of latched buckets, until the queue is empty again.
//
// The queue is first come, first served, except that an upgrade goes ahead of
// all waiters: they would wait for its shared lock in any case.
package lock

import "github.com/contend-db/contend/core"

// A Policy decides whether a request may wait.
type Policy interface {
	// Blocked is called when a request cannot be granted, and again whenever
	// another worker may have got in its way. An error withdraws the request.
	Blocked(*Block) error
}

// A Block is a request that cannot be granted yet.
type Block struct {
	Key core.Key
	// Workers hold the lock, or are ahead in its queue, in a conflicting mode.
	Workers []int
	// Ticket is zero while the request has yet to join the queue. After that,
	// Workers misses nobody for as long as Table.Ticket returns this value.
	Ticket uint64
	// Departures has, for a queued request, what Table.Departures returned for each
	// of Workers. Once that changes, the worker's attempt is over or ending.
	Departures []uint64
}

// A Locker is one worker's locks. It is a whole core.Protocol, strict two-phase
// locking, for a protocol to embed.
type Locker struct {
	table  *Table
	worker core.Worker
	policy Policy
	id     int
	field  uint64 // this worker in a thin lock

	undo  core.Undo
	held  []core.Row
	block Block
}

// Locker returns a worker's Locker. With a nil policy every request waits.
func (t *Table) Locker(w core.Worker, policy Policy) Locker {
	return Locker{table: t, worker: w, policy: policy, id: w.ID(), field: uint64(w.ID() + 1)}
}

// Begin does nothing.
func (l *Locker) Begin(*core.Txn) error { return nil }

// Read takes a shared lock.
func (l *Locker) Read(row core.Row) ([]byte, error) {
	if err := l.Lock(row, false); err != nil {
		return nil, err
	}
	return row.Image(), nil
}

// Write takes an exclusive lock, and saves the row for Abort.
func (l *Locker) Write(row core.Row) ([]byte, error) {
	if err := l.Lock(row, true); err != nil {
		return nil, err
	}
	return l.undo.Save(row), nil
}

// Edit is Write for a row that is already protected.
func (l *Locker) Edit(row core.Row) []byte { return l.undo.Save(row) }

// Commit releases the locks.
func (l *Locker) Commit() error {
	l.undo.Forget()
	l.release()
	return nil
}

// Abort undoes the writes and releases the locks.
func (l *Locker) Abort() {
	l.undo.Rollback()
	l.release()
}

// Lock takes a row's lock, to hold until Commit or Abort.
func (l *Locker) Lock(row core.Row, exclusive bool) error {
	free := l.field
	if exclusive {
		free |= exclusiveBit
	}
	if !row.Word(0).CompareAndSwap(0, free) {
		return l.contend(row, exclusive)
	}
	l.held = append(l.held, row)
	return nil
}

// thinSpins is how often a request retries a thin lock before it queues. Most
// holders are done by then, and a queue costs both sides several cache misses.
const thinSpins = 64

// contend takes a lock that somebody holds, perhaps this worker.
func (l *Locker) contend(row core.Row, exclusive bool) error {
	word := row.Word(0)
	var judged thin
	for spins := 0; spins < l.table.spins; {
		state := thin(word.Load())
		if state&inflatedBit != 0 {
			break
		}
		if next, ok := state.grant(l.field, exclusive); ok {
			if word.CompareAndSwap(uint64(state), uint64(next)) {
				l.hold(row)
				return nil
			}
			continue
		}
		if !exclusive && state&exclusiveBit == 0 {
			break // too many readers for a thin lock
		}
		if state != judged {
			judged = state
			l.block = Block{Key: row.Key(), Workers: state.others(l.field, l.block.Workers[:0]), Departures: l.block.Departures[:0]}
			if err := l.ask(); err != nil {
				return err
			}
		}
		l.pause(row)
		spins++
	}
	return l.queue(row, exclusive)
}

func (l *Locker) hold(row core.Row) {
	if !row.Upgrade() {
		l.held = append(l.held, row)
	}
}

func (l *Locker) ask() error {
	if l.policy == nil {
		return nil
	}
	return l.policy.Blocked(&l.block)
}

func (l *Locker) pause(row core.Row) {
	l.worker.Pause(core.Wait{For: "the lock", Row: row, Workers: l.block.Workers})
}

func (l *Locker) release() {
	for _, row := range l.held {
		word := row.Word(0)
		for {
			state := thin(word.Load())
			if state&inflatedBit != 0 {
				if l.leave(row) {
					break
				}
			} else if word.CompareAndSwap(uint64(state), uint64(state.without(l.field))) {
				break
			}
		}
	}
	l.held = l.held[:0]
}
