// Package lock is the shared and exclusive row lock, with a wait queue, that the
// waiting protocols have in common. They differ only in their [Policy].
//
// Header word 0 of the row says who holds the lock. While nobody waits, that word is all
// that a worker touches. A reader joins with one atomic addition, however many readers
// there are. A writer takes a free lock with one compare-and-swap. Either leaves with one
// addition.
//
// A request that has to wait spins on the word for a moment, and then joins a queue. Queues
// live in a table of latched buckets. A bit in the word says that the row has one. That bit
// keeps newcomers from passing the queue, and tells a holder to hand the lock on.
//
// The queue is first come, first served, unless the policy is a [Ranker]. An upgrade goes
// ahead of all waiters in either case: they would wait for its shared lock anyway. Under a
// [Preemptor], the first of a queue may take the lock from its holders.
package lock

import "github.com/contend-db/contend/core"

// A Policy decides whether a request may wait.
type Policy interface {
	// Blocked is called when a request cannot be granted, and again whenever
	// another worker may have got in its way. An error withdraws the request.
	Blocked(*Block) error
}

// A Ranker is a Policy that also orders the queues, as one that goes by age does. The order
// must make it safe for a request to wait for any other that is ahead of it. A Ranker's
// Block therefore lists only holders, may list nobody, and has no Departures.
type Ranker interface {
	Policy
	// Rank is the running attempt's place in a queue. The lowest goes first.
	Rank() uint64
	// Pass is called for a request that would go ahead of others that wait. atOnce says that
	// it is a reader, which would join the holders without waiting. An error refuses it.
	// Pass is called under a latch, and must not wait.
	Pass(atOnce bool) error
}

// A Block is a request that cannot be granted yet.
type Block struct {
	Key core.Key
	// Workers hold the lock, or are ahead in its queue, in a conflicting mode. Now and then
	// it also lists a reader that is only trying the lock, or that is mistaken for a holder.
	Workers []int
	// Ticket is zero while the request has yet to join the queue. After that,
	// Workers misses nobody for as long as Table.Ticket returns this value.
	Ticket uint64
	// Departures has, for a queued request, what Table.Departures returned for each
	// of Workers. Once that changes, the worker's attempt is over or ending.
	Departures []uint64
	// Covers says that a queued request waits for everyone that those ahead of it wait for,
	// as a writer does unless it is an upgrade.
	Covers bool
}

// A Locker is one worker's locks. It is a whole core.Protocol, strict two-phase
// locking, for a protocol to embed.
type Locker struct {
	table  *Table
	worker core.Worker
	policy Policy
	ranker Ranker // the policy, if it is one
	// preemptor is the policy too, if it is one.
	preemptor Preemptor
	id        int
	// asReader and asWriter are what this worker adds to a lock's word.
	asReader, asWriter state
	// drawsEdges says that the policy may build a waits-for graph from its Blocks. It is
	// then told when a worker that a Block listed turns out not to hold the lock.
	drawsEdges bool
	// publishes says that several workers count in one field of a lock's word. See readers.
	publishes bool
	// looksFirst says that a read looks at the lock before it counts itself in. See tryRead.
	looksFirst bool

	undo    core.Undo
	held    []hold
	passed  []core.Row // on which a Preemptor has passed readers
	block   Block
	holders []int
	yield   yield
}

// A yield is what Yield has asked of the coming Abort.
type yield struct {
	asked bool
	key   core.Key
	// queued says that the refused request, for row, has yet to be withdrawn.
	queued, exclusive bool
	row               core.Row
}

// A hold is a lock that the worker has, and what it has added to the word.
type hold struct {
	row   core.Row
	added state
}

// Locker returns a worker's Locker. With a nil policy every request waits.
func (t *Table) Locker(w core.Worker, policy Policy) Locker {
	ranker, _ := policy.(Ranker)
	preemptor, _ := policy.(Preemptor)
	drawsEdges := policy != nil && ranker == nil
	return Locker{
		table: t, worker: w, policy: policy, ranker: ranker, preemptor: preemptor,
		drawsEdges: drawsEdges, looksFirst: drawsEdges, publishes: t.readers.grouped(),
		id: w.ID(), asReader: t.readers.unit(w.ID()), asWriter: writerState(w.ID()),
	}
}

// Begin does nothing.
func (l *Locker) Begin(*core.Txn) error { return nil }

// Read takes a shared lock.
func (l *Locker) Read(row core.Row) ([]byte, error) {
	if !l.tryRead(row) {
		if err := l.wait(row, false); err != nil {
			return nil, err
		}
	}
	return row.Image(), nil
}

// Write takes an exclusive lock, and saves the row for Abort.
func (l *Locker) Write(row core.Row) ([]byte, error) {
	if !l.tryWrite(row) {
		if err := l.wait(row, true); err != nil {
			return nil, err
		}
	}
	return l.undo.Save(row), nil
}

// Edit is Write for a row that is already protected.
func (l *Locker) Edit(row core.Row) []byte { return l.undo.Save(row) }

// Commit releases the locks.
func (l *Locker) Commit() error {
	l.undo.Forget()
	l.release(false)
	l.looksFirst = l.drawsEdges
	return nil
}

// Abort undoes the writes and releases the locks.
func (l *Locker) Abort() {
	l.undo.Rollback()
	if l.yield.asked {
		l.releaseYielded()
	} else {
		l.release(l.preemptor != nil)
	}
}

// Yield names the lock that another transaction is waiting for this one to give up. A Ranker may
// call it before it fails a request, in Blocked or ahead of Read or Write. Abort releases that lock before anything
// else, even before it withdraws the refused request.
func (l *Locker) Yield(key core.Key) { l.yield = yield{asked: l.ranker != nil, key: key} }

func (l *Locker) releaseYielded() {
	y := l.yield
	l.yield = yield{}
	kept, wasRead := l.held[:0], false
	for _, h := range l.held {
		if h.row.Key() != y.key {
			kept = append(kept, h)
			continue
		}
		if l.preemptor != nil && h.added == l.asWriter {
			l.dropIfHeld(&h)
		} else if after := state(h.row.Word(0).Add(-int64(h.added))); after.queued() {
			l.left(&h, after)
		}
		wasRead = wasRead || h.added == l.asReader
	}
	l.held = kept
	if y.queued {
		l.withdraw(y.row, y.exclusive)
	}
	l.release(l.preemptor != nil)
	if wasRead && l.publishes {
		l.table.readers.forget(l.id, y.key)
	}
}

// Lock takes a row's lock, to hold until Commit or Abort.
func (l *Locker) Lock(row core.Row, exclusive bool) error {
	if exclusive && l.tryWrite(row) || !exclusive && l.tryRead(row) {
		return nil
	}
	return l.wait(row, exclusive)
}

// Held is the number of locks that the running attempt has. An upgraded one counts twice.
func (l *Locker) Held() int { return len(l.held) }

// noteHold fills the entry in place, which spares a copy on every lock.
func (l *Locker) noteHold(row core.Row, added state) {
	l.held = append(l.held, hold{})
	h := &l.held[len(l.held)-1]
	h.row, h.added = row, added
}

// own is what this worker has in the word of a row that it is asking for.
func (l *Locker) own(row core.Row) state {
	if row.Upgrade() {
		return l.asReader
	}
	return 0
}

// tryWrite leaves an upgrade's shared lock in the word, beside the exclusive one.
func (l *Locker) tryWrite(row core.Row) bool {
	own := l.own(row)
	if !row.Word(0).CompareAndSwap(uint64(own), uint64(own+l.asWriter)) {
		return false
	}
	l.noteHold(row, l.asWriter)
	return true
}

// tryRead counts the worker in first, and looks afterwards. A writer that comes later sees
// the count, and one that came earlier shows in the result.
//
// A count that has to be taken back is in a waiting writer's way for a moment. Readers that
// retry without a pause could keep that up for ever. So a transaction that has backed out
// once looks first from then on. Under a waits-for graph all do, since backing out wakes the waiters.
func (l *Locker) tryRead(row core.Row) bool {
	word := row.Word(0)
	if l.looksFirst && !state(word.Load()).admitsReaders() {
		return false
	}
	if l.publishes {
		l.table.readers.publish(l.id, row.Key())
	}
	if state(word.Add(int64(l.asReader))).admitsReaders() {
		l.noteHold(row, l.asReader)
		return true
	}
	l.backOut(row)
	return false
}

// backOut takes back the count of a reader that was not admitted.
func (l *Locker) backOut(row core.Row) {
	l.looksFirst = true
	l.table.readers.unpublish(l.id, row.Key())
	if after := state(row.Word(0).Add(-int64(l.asReader))); after.queued() && (l.drawsEdges || after.mayAdmitWaiter()) {
		l.handOn(row, l.drawsEdges)
	}
}

// wait takes a lock that was not free at the first try.
func (l *Locker) wait(row core.Row, exclusive bool) error {
	var judged state
	for range l.table.spins {
		now := state(row.Word(0).Load())
		switch {
		case now.queued():
			// A ranked request may go to the front, where it could be granted before its
			// policy has refused it. So the policy is asked first.
			if l.ranker != nil {
				if err := l.askAboutHolders(row, now, exclusive); err != nil {
					return err
				}
			}
			return l.queue(row, exclusive)
		case exclusive && now == l.own(row) && l.tryWrite(row), !exclusive && now.admitsReaders() && l.tryRead(row):
			return nil
		case now != judged:
			judged = now
			if err := l.askAboutHolders(row, now, exclusive); err != nil {
				return err
			}
			if l.preemptor != nil && len(l.block.Workers) > 0 && l.preemptor.Outranks(l.block.Workers) {
				return l.queue(row, exclusive) // it can take the lock only from there
			}
		}
		l.worker.Pause(core.Wait{For: theLock, Row: row, Workers: l.block.Workers})
	}
	return l.queue(row, exclusive)
}

// askAboutHolders asks the policy about a request that is not queued yet.
func (l *Locker) askAboutHolders(row core.Row, s state, exclusive bool) error {
	l.block.Key, l.block.Ticket, l.block.Departures = row.Key(), 0, l.block.Departures[:0]
	l.block.Covers = false
	l.block.Workers = l.conflictingHolders(row, s, exclusive, l.block.Workers[:0])
	return l.ask()
}

// conflictingHolders appends the other workers whose hold is in the way of a request.
func (l *Locker) conflictingHolders(row core.Row, s state, exclusive bool, ids []int) []int {
	if writer, held := s.writer(); held {
		return append(ids, writer)
	}
	if exclusive {
		return l.table.readers.find(s-l.own(row), row.Key(), l.id, ids)
	}
	return ids
}

// ask spares a plain policy a Block with nobody in it. That lock has just come free.
func (l *Locker) ask() error {
	if l.policy == nil || l.ranker == nil && len(l.block.Workers) == 0 {
		return nil
	}
	return l.policy.Blocked(&l.block)
}

const theLock = "the lock" // what a request waits for

// left follows the release of a lock that has a queue, and hands it on if it may be free.
func (l *Locker) left(h *hold, after state) {
	if h.added == l.asWriter || after.mayAdmitWaiter() {
		l.handOn(h.row, false)
	}
}

// release lets go of all locks. preemptible says that some exclusive ones may have been taken.
func (l *Locker) release(preemptible bool) {
	waitedFor := false
	for i := range l.held {
		h := &l.held[i]
		if preemptible && h.added == l.asWriter {
			l.dropIfHeld(h)
		} else if after := state(h.row.Word(0).Add(-int64(h.added))); after.queued() {
			waitedFor = true
			l.left(h, after)
		}
	}
	if l.publishes {
		for _, h := range l.held {
			if h.added == l.asReader {
				l.table.readers.forget(l.id, h.row.Key())
			}
		}
	}
	// A grouped reader may be listed as a holder until it has forgotten its keys.
	if l.drawsEdges && (waitedFor || l.publishes) {
		l.table.departures.At(l.id).Add(1)
	}
	l.held, l.passed = l.held[:0], l.passed[:0]
}
