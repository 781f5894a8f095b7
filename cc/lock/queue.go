package lock

import (
	"slices"
	"time"

	"github.com/contend-db/contend/core"
)

// upgradesNotify is turned off only by the test that the kit notices.
var upgradesNotify = true

// queue joins the row's queue and waits for the grant.
func (l *Locker) queue(row core.Row, exclusive bool) error {
	r := request{key: row.Key(), worker: int32(l.id), exclusive: exclusive, upgrade: row.Upgrade()}
	if l.ranker != nil {
		r.rank = l.ranker.Rank()
	}
	if l.drawsEdges {
		r.departures = l.table.Departures(l.id)
	}
	var deadline time.Duration
	if l.table.timeout > 0 {
		deadline = l.worker.Now() + l.table.timeout
	}
	signal := l.table.signals.At(l.id)
	signal.Add(changed - int64(signal.Load()&granted))

	b, latch := l.latch(row)
	if l.ranker != nil {
		l.grantWaiters(b, row) // a lock that has just come free goes to those who waited for it
		if passes, atOnce := b.wouldPass(r, row); passes {
			if err := l.ranker.Pass(atOnce); err != nil {
				latch.Release()
				return err
			}
		}
	}
	if first := b.insert(r); first {
		// A holder that leaves after this hands the lock on. For one that has left before,
		// grantWaiters does.
		row.Word(0).Add(-queuedBit) // the top bit, so this sets it
	}
	l.grantWaiters(b, row)
	if l.preemptor != nil {
		l.preempt(b, row, exclusive)
	}
	if r.upgrade && l.policy != nil && upgradesNotify {
		// That is news only to waiting readers. It was in the way of the writers already.
		l.notify(b, row, false)
	}
	for {
		ticket := signal.Load()
		if ticket&granted != 0 {
			latch.Release()
			break
		}
		l.describeBlock(b, row, exclusive, ticket)
		latch.Release()
		if err := l.ask(); err != nil {
			l.refuse(row, exclusive)
			return err
		}
		for signal.Load() == ticket {
			if deadline > 0 && l.worker.Now() >= deadline {
				l.refuse(row, exclusive)
				return errTimeout
			}
			l.worker.Pause(core.Wait{For: theLock, Row: row, Workers: l.block.Workers, Unbounded: true, Until: deadline})
		}
		if signal.Load()&granted != 0 {
			break
		}
		// A nudge is often to give up, which the policy can tell before the Block is renewed.
		if l.ranker != nil {
			l.block.Workers = l.block.Workers[:0]
			if err := l.ask(); err != nil {
				l.refuse(row, exclusive)
				return err
			}
		}
		b, latch = l.latch(row)
	}
	l.noteGrant(row, exclusive)
	return nil
}

func (l *Locker) noteGrant(row core.Row, exclusive bool) {
	if exclusive {
		l.noteHold(row, l.asWriter)
	} else {
		l.noteHold(row, l.asReader)
	}
}

// wouldPass reports whether a request would go ahead of any that wait, and whether it would be
// granted at once. An upgrade does not count, since they wait for its shared lock anyway.
func (b *bucket) wouldPass(r request, row core.Row) (passes, atOnce bool) {
	isBehind := func(other request) bool { return other.key == r.key && !other.upgrade && other.rank > r.rank }
	if r.upgrade || !slices.ContainsFunc(b.requests, isBehind) {
		return false, false
	}
	if r.exclusive || !isBehind(b.requests[b.first(r.key)]) {
		return true, false
	}
	_, written := state(row.Word(0).Load()).writer()
	return true, !written
}

// insert puts a request in its place, and reports whether it is the only one for its row.
func (b *bucket) insert(r request) (first bool) {
	at := 0 // after the last request that it must not pass
	first = true
	for i, other := range b.requests {
		if other.key != r.key {
			continue
		}
		first = false
		if other.upgrade || !r.upgrade && other.rank <= r.rank {
			at = i + 1
		}
	}
	b.requests = slices.Insert(b.requests, at, r)
	return first
}

// describeBlock fills in the Block of this worker's queued request.
func (l *Locker) describeBlock(b *bucket, row core.Row, exclusive bool, ticket uint64) {
	block := &l.block
	block.Key, block.Ticket, block.Departures = row.Key(), ticket, block.Departures[:0]
	block.Covers = exclusive && !row.Upgrade() && l.ranker == nil
	block.Workers = l.conflictingHolders(row, state(row.Word(0).Load()), exclusive, block.Workers[:0])
	if l.drawsEdges {
		l.addDepartures(row, exclusive)
	}
	for _, other := range b.requests {
		if other.key != row.Key() {
			continue
		}
		if int(other.worker) == l.id || l.ranker != nil && !other.upgrade {
			break
		}
		// An upgrader is a holder, and a writer has listed it as one.
		if exclusive && !other.upgrade || !exclusive && other.exclusive {
			block.Workers = append(block.Workers, int(other.worker))
			if l.drawsEdges {
				block.Departures = append(block.Departures, other.departures)
			}
		}
	}
}

// addDepartures reads those of the holders in the Block. Holders leave without the latch, so
// one may have left before its count was read. A second look drops those.
func (l *Locker) addDepartures(row core.Row, exclusive bool) {
	block := &l.block
	for _, holder := range block.Workers {
		block.Departures = append(block.Departures, l.table.Departures(holder))
	}
	l.holders = l.conflictingHolders(row, state(row.Word(0).Load()), exclusive, l.holders[:0])
	kept := 0
	for i, holder := range block.Workers {
		if slices.Contains(l.holders, holder) {
			block.Workers[kept], block.Departures[kept] = holder, block.Departures[i]
			kept++
		}
	}
	block.Workers, block.Departures = block.Workers[:kept], block.Departures[:kept]
}

// refuse withdraws a request that the policy has refused, unless Abort has a lock to yield first.
// An upgrade of that same lock cannot be left in the queue, since it counts on the shared hold.
func (l *Locker) refuse(row core.Row, exclusive bool) {
	if y := &l.yield; y.asked && y.key != row.Key() {
		y.queued, y.row, y.exclusive = true, row, exclusive
		return
	}
	l.withdraw(row, exclusive)
}

// withdraw takes a waiting request back. One that was granted meanwhile is kept,
// for Abort to release.
func (l *Locker) withdraw(row core.Row, exclusive bool) {
	b, latch := l.latch(row)
	if l.table.signals.At(l.id).Add(changed)&granted != 0 {
		l.noteGrant(row, exclusive)
	} else {
		b.remove(slices.IndexFunc(b.requests, func(r request) bool { return int(r.worker) == l.id }), row)
		l.table.departures.At(l.id).Add(1)
		l.grantWaiters(b, row)
	}
	latch.Release()
}

// handOn follows a release of a lock that has a queue. With notify, the waiting writers ask
// their policy again.
func (l *Locker) handOn(row core.Row, notify bool) {
	b, latch := l.latch(row)
	l.grantWaiters(b, row)
	if notify {
		l.notify(b, row, true)
	}
	latch.Release()
}

// notify has the row's other waiting writers, or its readers, ask their policy again.
func (l *Locker) notify(b *bucket, row core.Row, writers bool) {
	for _, r := range b.requests {
		if r.key == row.Key() && r.exclusive == writers && int(r.worker) != l.id {
			l.table.Nudge(int(r.worker))
		}
	}
}

func (b *bucket) first(key core.Key) int {
	return slices.IndexFunc(b.requests, func(r request) bool { return r.key == key })
}

// remove drops a request, and clears the queued bit if it was the row's last.
func (b *bucket) remove(i int, row core.Row) {
	b.requests = slices.Delete(b.requests, i, i+1)
	if b.first(row.Key()) < 0 {
		row.Word(0).Add(-queuedBit)
	}
}

// grantWaiters grants requests from the front of the row's queue, as far as it can.
func (l *Locker) grantWaiters(b *bucket, row core.Row) {
	for i := b.first(row.Key()); i >= 0 && l.grant(b.requests[i], row); i = b.first(row.Key()) {
		r := b.requests[i]
		b.remove(i, row)
		l.table.signals.At(int(r.worker)).Add(granted)
		if r.exclusive {
			return
		}
	}
}

// grant takes the lock on a waiter's behalf, if it can. While the queued bit is set, nobody
// else takes it. A reader that is only trying may be in a writer's way, but that reader hands
// the lock on as it backs out.
func (l *Locker) grant(r request, row core.Row) bool {
	word, readers, worker := row.Word(0), &l.table.readers, int(r.worker)
	if r.exclusive {
		free := state(queuedBit)
		if r.upgrade {
			free += readers.unit(worker)
		}
		return word.CompareAndSwap(uint64(free), uint64(free+writerState(worker)))
	}
	if _, written := state(word.Load()).writer(); written {
		return false
	}
	if l.publishes {
		readers.publish(worker, r.key)
	}
	word.Add(int64(readers.unit(worker)))
	return true
}
