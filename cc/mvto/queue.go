package mvto

import (
	"slices"

	"github.com/contend-db/contend/cc/lock"
	"github.com/contend-db/contend/cc/versions"
	"github.com/contend-db/contend/core"
)

// queues has the writers that wait for a row, in a hash table by key.
//
// If waiters raced for a row, a late one would often win, and all the earlier ones would then be
// too late. So a writer that ends hands the row to the earliest. The row is never free in between.
//
// Readers need no queue. Once the row has gone to a later writer, their version is in the chain.
type queues struct {
	latches lock.Latches
	buckets []bucket
	// By worker: whether it has been handed its row, and the version that it replaces there.
	turns  core.Words
	handed []*versions.Version
}

type bucket struct {
	waiters []waiter // earliest first
	_       [40]byte // fills the cache line
}

type waiter struct {
	key       core.Key
	timestamp uint64
}

const (
	waiterBytes      = 16
	bucketsPerWorker = 16
)

func newQueues(env core.Env) *queues {
	workers := env.Workers()
	return &queues{
		latches: lock.NewLatches(env, bucketsPerWorker*workers),
		buckets: make([]bucket, bucketsPerWorker*workers),
		turns:   env.PaddedWords(workers).Named("mvto's signals to waiting writers"),
		handed:  make([]*versions.Version, workers),
	}
}

// open latches a row's bucket.
func (q *queues) open(w core.Worker, row core.Row) (*bucket, lock.Latch) {
	i, latch := q.latches.Acquire(w, row)
	b := &q.buckets[i]
	latch.Guards(core.CacheLine + len(b.waiters)*waiterBytes)
	return b, latch
}

func (b *bucket) add(w waiter) {
	at := len(b.waiters)
	for at > 0 && b.waiters[at-1].timestamp > w.timestamp {
		at--
	}
	b.waiters = slices.Insert(b.waiters, at, w)
}

// takeEarliest removes a row's earliest waiter, and reports whether the row has more.
func (b *bucket) takeEarliest(key core.Key) (timestamp uint64, more bool) {
	waitsForRow := func(w waiter) bool { return w.key == key }
	at := slices.IndexFunc(b.waiters, waitsForRow)
	timestamp = b.waiters[at].timestamp
	b.waiters = slices.Delete(b.waiters, at, at+1)
	return timestamp, slices.ContainsFunc(b.waiters[at:], waitsForRow)
}

// enqueue joins a row's queue, if an earlier writer is still editing the row. The awaited status
// is set under the latch, so the writer that sees it finds the waiter.
func (p *protocol) enqueue(row core.Row) (joined bool) {
	b, latch := p.queues.open(p.worker, row)
	word := row.Word(written)
	if state := word.Load(); state < p.now && state&editing != 0 {
		joined = state&status == awaited || word.CompareAndSwap(state, state|awaited)
	}
	if joined {
		b.add(waiter{row.Key(), p.now})
	}
	latch.Release()
	return joined
}

// awaitTurn returns the version that the attempt replaces, once it has been handed the row.
func (p *protocol) awaitTurn(row core.Row) *versions.Version {
	turn := p.queues.turns.At(p.worker.ID())
	for turn.Load() == 0 {
		p.worker.Pause(core.Wait{For: anEarlierWriter, Row: row, Unbounded: true})
	}
	turn.Store(0)
	return p.queues.handed[p.worker.ID()]
}

// handOn starts the edit of a row's earliest waiter. Nobody has read this attempt's version
// yet, so the waiter is not too late.
func (p *protocol) handOn(row core.Row) {
	b, latch := p.queues.open(p.worker, row)
	next, more := b.takeEarliest(row.Key())
	worker := int(next >> idShift & (1<<core.WorkerBits - 1))
	p.queues.handed[worker] = p.push(row, p.now, next)
	if more {
		row.Word(written).Store(next | awaited)
	} else {
		row.Word(written).Store(next | editing)
	}
	p.queues.turns.At(worker).Store(1)
	latch.Release()
}
