package lock

import (
	"math/bits"
	"slices"

	"github.com/contend-db/contend/core"
)

// A Table holds the queues of one run's inflated locks.
//
// A lock is inflated exactly while its bucket has requests for it. The inflated
// bit and the requests change only under the bucket's latch.
type Table struct {
	latches core.Words
	buckets []bucket
	// A worker's signal moves whenever its queued request is granted or gains a
	// blocker, before the cause of that can do anything else. Losing one wakes nobody,
	// or each release would send the whole queue through the latch.
	signals core.Words
	// A worker's departures move whenever it leaves a queue or an inflated lock.
	departures core.Words
	spins      int
}

// A bucket lists the requests for all its rows, in order of arrival.
type bucket struct {
	requests []request
	_        [40]byte // fills the cache line
}

type request struct {
	key    core.Key
	worker int32
	held   mode
	wanted mode // above held while it waits
}

type mode uint8

const (
	unlocked mode = iota
	shared
	exclusive
)

func conflict(a, b mode) bool { return a != unlocked && b != unlocked && max(a, b) == exclusive }

// A signal's lowest bit says that the request was granted.
const (
	granted = 1
	changed = 2
)

// NewTable makes the table for a run. The protocol needs one header word.
func NewTable(env core.Env) *Table {
	n := 4 * env.Workers()
	t := &Table{latches: env.Words(latchWords * n), buckets: make([]bucket, n), signals: env.PaddedWords(env.Workers())}
	t.departures = env.PaddedWords(env.Workers())
	t.spins = env.Spins(thinSpins)
	return t
}

// Ticket identifies the state of a worker's queued request. See Block.
func (t *Table) Ticket(worker int) uint64 { return t.signals.At(worker).Load() }

// Departures changes when a worker gets out of a queued request's way. See Block.
func (t *Table) Departures(worker int) uint64 { return t.departures.At(worker).Load() }

// Nudge makes a worker that is waiting in a queue ask its policy again.
func (t *Table) Nudge(worker int) { t.signals.At(worker).Add(changed) }

// A latch is a ticket lock: two words on a cache line of their own. If its waiters
// raced for it instead, each release would move the line to every one of them.
type latch struct {
	serving core.Word
	turn    uint64
}

const latchWords = 8

func (l latch) release() { l.serving.Store(l.turn + 1) }

// latch locks the row's bucket. Nobody waits for a lock while holding a latch.
func (l *Locker) latch(row core.Row) (*bucket, latch) {
	i, _ := bits.Mul64(uint64(row.Key())*0x9e3779b97f4a7c15, uint64(len(l.table.buckets)))
	next, serving := l.table.latches.At(latchWords*int(i)), l.table.latches.At(latchWords*int(i)+1)
	turn := next.Add(1) - 1
	for serving.Load() != turn {
		l.worker.Pause(core.Wait{For: "the latch of the lock queue", Row: row})
	}
	return &l.table.buckets[i], latch{serving, turn}
}

// queue joins the row's queue and waits for the grant.
func (l *Locker) queue(row core.Row, write bool) error {
	b, latch := l.latch(row)
	b.inflate(row)
	i := b.find(row.Key(), l.id)
	if i < 0 {
		i, b.requests = len(b.requests), append(b.requests, request{key: row.Key(), worker: int32(l.id)})
	}
	if b.requests[i].wanted = shared; write {
		b.requests[i].wanted = exclusive
	}
	signal := l.table.signals.At(l.id)
	signal.Add(changed - int64(signal.Load()&granted))
	// The lock may have come free. An upgrade is news only to waiting readers:
	// it was in the way of the writers already.
	l.settle(b, row, row.Upgrade())
	for {
		ticket := signal.Load()
		if ticket&granted != 0 {
			latch.release()
			l.hold(row)
			return nil
		}
		l.block.Key, l.block.Ticket = row.Key(), ticket
		l.block.Workers, l.block.Departures = b.blockers(b.find(row.Key(), l.id), l.block.Workers[:0]), l.block.Departures[:0]
		if l.policy != nil {
			for _, other := range l.block.Workers {
				l.block.Departures = append(l.block.Departures, l.table.Departures(other))
			}
		}
		latch.release()
		if err := l.ask(); err != nil {
			l.withdraw(row)
			return err
		}
		for signal.Load() == ticket {
			l.pause(row)
		}
		if signal.Load()&granted != 0 {
			l.hold(row)
			return nil
		}
		b, latch = l.latch(row)
	}
}

// withdraw takes a waiting request back. One that was granted meanwhile is kept,
// for Abort to release.
func (l *Locker) withdraw(row core.Row) {
	b, latch := l.latch(row)
	signal := l.table.signals.At(l.id)
	if signal.Add(changed)&granted != 0 {
		l.hold(row)
	} else {
		i := b.find(row.Key(), l.id)
		if b.requests[i].wanted = b.requests[i].held; b.requests[i].held == unlocked {
			b.requests = slices.Delete(b.requests, i, i+1)
		}
		l.table.departures.At(l.id).Add(1)
		l.settle(b, row, false)
	}
	latch.release()
}

// leave releases an inflated lock, or reports that it has turned thin.
func (l *Locker) leave(row core.Row) bool {
	b, latch := l.latch(row)
	i := b.find(row.Key(), l.id)
	if i >= 0 {
		b.requests = slices.Delete(b.requests, i, i+1)
		l.table.departures.At(l.id).Add(1)
		l.settle(b, row, false)
	}
	latch.release()
	return i >= 0
}

// inflate moves a thin lock's holders into the bucket.
func (b *bucket) inflate(row core.Row) {
	word := row.Word(0)
	state := thin(word.Load())
	for state&inflatedBit == 0 && !word.CompareAndSwap(uint64(state), inflatedBit) {
		state = thin(word.Load())
	}
	held := shared
	if state&exclusiveBit != 0 {
		held = exclusive
	}
	var ids [fields]int
	for _, id := range state.others(0, ids[:0]) {
		b.requests = append(b.requests, request{row.Key(), int32(id), held, held})
	}
}

func (b *bucket) find(key core.Key, worker int) int {
	return slices.IndexFunc(b.requests, func(r request) bool { return r.key == key && int(r.worker) == worker })
}

// blocks reports whether request j is in the way of waiting request i.
func (b *bucket) blocks(j, i int) bool {
	other, r := &b.requests[j], &b.requests[i]
	if j == i || other.key != r.key {
		return false
	}
	ahead := r.held == unlocked && (j < i || other.held != unlocked)
	return conflict(other.held, r.wanted) || ahead && conflict(other.wanted, r.wanted)
}

func (b *bucket) blockers(i int, ids []int) []int {
	for j := range b.requests {
		if b.blocks(j, i) {
			ids = append(ids, int(b.requests[j].worker))
		}
	}
	return ids
}

func (b *bucket) blocked(i int) bool {
	for j := range b.requests {
		if b.blocks(j, i) {
			return true
		}
	}
	return false
}

// settle grants what can be granted, has waiting readers ask their policy again
// after an upgrade, and turns the lock thin again if nobody waits.
func (l *Locker) settle(b *bucket, row core.Row, upgrade bool) {
	var state thin
	fits := true
	for i := range b.requests {
		r := &b.requests[i]
		if r.key != row.Key() {
			continue
		}
		if r.held != r.wanted {
			if !b.blocked(i) {
				r.held = r.wanted
				l.table.signals.At(int(r.worker)).Add(granted)
			} else if fits = false; upgrade && r.wanted == shared && l.policy != nil {
				l.table.signals.At(int(r.worker)).Add(changed)
			}
		}
		if fits {
			state, fits = state.grant(uint64(r.worker)+1, r.held == exclusive)
		}
	}
	if fits {
		b.requests = slices.DeleteFunc(b.requests, func(r request) bool { return r.key == row.Key() })
		row.Word(0).Store(uint64(state))
	}
}
