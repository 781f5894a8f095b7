package lock

import (
	"time"

	"github.com/contend-db/contend/core"
)

// A Table holds the queues of one run's locks.
//
// A lock's queued bit is set exactly while its bucket has requests for it. The bit and the
// requests change only under the bucket's latch.
type Table struct {
	readers readers
	latches Latches
	buckets []bucket
	// A worker's signal moves whenever its queued request is granted or gains a
	// blocker, before the cause of that can do anything else. Losing one wakes nobody,
	// or each release would send the whole queue through the latch.
	signals core.Words
	// A worker's departures move when it withdraws a request, and when it has released
	// locks that others were waiting for.
	departures core.Words
	spins      int
	timeout    time.Duration
}

// A bucket lists the waiting requests for all its rows. Those for one row are in the order
// in which they will be granted.
type bucket struct {
	requests []request
	_        [40]byte // fills the cache line
}

type request struct {
	key core.Key
	// rank is from the Ranker. departures is the worker's, if its policy draws edges.
	rank, departures   uint64
	worker             int32
	exclusive, upgrade bool
}

const requestBytes = 32 // the size of one

// A signal's lowest bit says that the request was granted.
const (
	granted = 1
	changed = 2
)

const defaultSpins = 64

// NewTable makes the table for a run. The protocol needs one header word.
func NewTable(env core.Env) *Table {
	n := 4 * env.Workers()
	return &Table{
		readers: newReaders(env), latches: NewLatches(env, n), buckets: make([]bucket, n),
		signals:    env.PaddedWords(env.Workers()).Named("the lock waiters' signals"),
		departures: env.PaddedWords(env.Workers()).Named("the lock holders' counts of departures"), spins: env.Spins(defaultSpins),
	}
}

// SetSpins sets how often a request looks at a lock before it queues, which is 64 times at
// first. A queue costs both sides several cache misses, but a request that spins can be
// passed by later ones. Call it in Setup, with a number from Env.Spins.
func (t *Table) SetSpins(n int) { t.spins = max(n, 1) }

// SetTimeout makes a request abort, with the cause "timeout", once it has been in a queue for so
// long. Zero is never, as at first. Call it in Setup.
func (t *Table) SetTimeout(d time.Duration) { t.timeout = d }

const errTimeout core.Abort = "timeout"

// Ticket identifies the state of a worker's queued request. See Block.
func (t *Table) Ticket(worker int) uint64 { return t.signals.At(worker).Load() }

// Departures changes when a worker gets out of a queued request's way. See Block.
func (t *Table) Departures(worker int) uint64 { return t.departures.At(worker).Load() }

// Nudge makes a worker that is waiting in a queue ask its policy again.
func (t *Table) Nudge(worker int) { t.signals.At(worker).Add(changed) }

// latch locks the row's bucket. Nobody waits for a lock while holding a latch.
func (l *Locker) latch(row core.Row) (*bucket, Latch) {
	i, latch := l.table.latches.Acquire(l.worker, row)
	b := &l.table.buckets[i]
	latch.Guards(core.CacheLine + len(b.requests)*requestBytes)
	return b, latch
}
