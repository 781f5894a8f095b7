package lock

import "github.com/contend-db/contend/core"

// A Preemptor is a Ranker whose request may take a lock from its holders, and so need not wait
// for them to let go. Only the first request of a queue does.
//
// A writer loses its lock at once. It must have worked on a private copy, which it then discards.
// A reader keeps its count in the word, since it reads the row in place. So a request that passes
// readers works on a copy too, and calls [Locker.AwaitReaders] before it installs that.
//
// The protocol therefore takes its exclusive locks with [Locker.Lock], and not with Write.
type Preemptor interface {
	Ranker
	// Outranks reports whether the running attempt goes before those of all these workers.
	Outranks(workers []int) bool
	// Preempt is called for holders that the request outranks: one writer, or some readers. It
	// reports whether the request may have the lock. If so, the writer must never commit, and
	// the readers must never wait for a lock. Preempt is called under a latch, and must not wait.
	Preempt(key core.Key, holders []int, isWriter bool) bool
}

// preempt grants this worker's queued request, if that is the first and may take the lock.
//
// The row has a queue and its bucket is latched, so holders can leave but none can come. A writer
// that is still in the word after Preempt is therefore in the attempt that Preempt has stopped.
func (l *Locker) preempt(b *bucket, row core.Row, exclusive bool) {
	first := b.first(row.Key())
	if first < 0 || int(b.requests[first].worker) != l.id {
		return
	}
	word := row.Word(0)
	now := state(word.Load())
	_, written := now.writer()
	l.holders = l.conflictingHolders(row, now, exclusive, l.holders[:0])
	if !l.preemptor.Outranks(l.holders) || !l.preemptor.Preempt(row.Key(), l.holders, written) {
		return
	}
	var writer state
	if exclusive {
		writer = l.asWriter
	}
	for !word.CompareAndSwap(uint64(now), uint64(now.withoutWriter()+writer)) {
		now = state(word.Load())
	}
	if exclusive {
		if now&readersMask != l.own(row) {
			l.passed = append(l.passed, row)
		}
		b.remove(first, row)
		l.table.signals.At(l.id).Add(granted)
	} else {
		l.grantWaiters(b, row)
	}
}

// AwaitReaders waits until the readers that a Preemptor has passed have left. It asks the policy
// in each turn, with a Block that lists nobody, and returns its error.
func (l *Locker) AwaitReaders() error {
	for _, row := range l.passed {
		for state(row.Word(0).Load())&readersMask != l.own(row) {
			l.block.Key, l.block.Ticket, l.block.Workers = row.Key(), 0, l.block.Workers[:0]
			if err := l.ask(); err != nil {
				return err
			}
			l.worker.Pause(core.Wait{For: "the readers that it has passed", Row: row, Unbounded: true})
		}
	}
	return nil
}

// dropIfHeld releases an exclusive lock, unless a Preemptor has taken it.
func (l *Locker) dropIfHeld(h *hold) {
	word := h.row.Word(0)
	now := l.asWriter + l.own(h.row)
	for !word.CompareAndSwap(uint64(now), uint64(now.withoutWriter())) {
		now = state(word.Load())
		if writer, _ := now.writer(); writer != l.id {
			return
		}
	}
	if now.queued() {
		l.handOn(h.row, false)
	}
}
