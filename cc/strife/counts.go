package strife

import "github.com/contend-db/contend/core"

// counts is what allocation adds up, in shared counters: for each cluster the
// transactions that joined it, and for each pair of clusters the residual transactions that
// touch both. The paper calls the second N.
//
// Most additions go to a few counters, whose cache lines would bounce between the cores. So
// each worker first gathers its additions in a small table of its own.
type counts struct {
	words    core.Words
	clusters int32
	adders   []adder // by worker
}

// A counted is one counter, and a number of transactions.
type counted struct{ counter, txns int32 }

// An adder is one worker's way to the counters.
type adder struct {
	pending [1 << pendingBits]counted // by a hash of the counter
	// first lists the counters that this worker was the first to add to.
	first []counted
	_     [64]byte
}

const pendingBits = 9

// reset makes room for so many clusters. All counters are zero after collect.
func (c *counts) reset(env core.Env, clusters int) {
	c.clusters = int32(clusters)
	if n := clusters * (clusters + 1); n > c.words.Len() {
		c.words = env.Words(n + n/2).Named("strife's counts between clusters")
	}
}

// ofPair returns the counter of two clusters, which may be the same one.
func (c *counts) ofPair(i, j int32) int32 { return min(i, j)*c.clusters + max(i, j) }

// ofCluster returns the counter of the transactions that joined a cluster.
func (c *counts) ofCluster(i int32) int32 { return c.clusters*c.clusters + i }

// add counts one transaction.
func (c *counts) add(a *adder, counter int32) {
	entry := &a.pending[uint32(counter)*0x9e3779b1>>(32-pendingBits)]
	if entry.counter != counter {
		c.flush(a, entry)
		entry.counter = counter
	}
	entry.txns++
}

func (c *counts) flush(a *adder, entry *counted) {
	if entry.txns > 0 && c.words.At(int(entry.counter)).Add(int64(entry.txns)) == uint64(entry.txns) {
		a.first = append(a.first, counted{counter: entry.counter})
	}
	entry.txns = 0
}

// finish passes on what a worker still holds. It ends the worker's part in a round.
func (c *counts) finish(w core.Worker) {
	a := &c.adders[w.ID()]
	for i := range a.pending {
		c.flush(a, &a.pending[i])
	}
	w.Work(len(a.pending) / 8)
}

// collect moves the counts into the clusters, and zeroes the counters.
func (c *counts) collect(team core.Team, into *clusters) {
	team.Parallel(func(w core.Worker) {
		first := c.adders[w.ID()].first
		for i := range first {
			word := c.words.At(int(first[i].counter))
			first[i].txns = int32(word.Load())
			word.Store(0)
		}
	})
	for i := range c.adders {
		a := &c.adders[i]
		for _, total := range a.first {
			if i, j := total.counter/c.clusters, total.counter%c.clusters; i == c.clusters {
				into.size[j] += int(total.txns)
			} else {
				into.ties = append(into.ties, tie{i, j, int(total.txns)})
			}
		}
		team.Leader().Work(1 + len(a.first)/2)
		a.first = a.first[:0]
	}
}
