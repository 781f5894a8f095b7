package engine

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"runtime/pprof"
	"slices"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// A durable run commits in epochs. An epoch closes at a quiet point, where the
// rows hold the result of exactly the transactions so far, whatever the protocol.
// Its changed rows are copied once, and are synced as one atomic write while the
// next epoch runs. That one cannot close before, so at most two are in memory.

// A Store keeps a run's data.
type Store interface {
	// Recover passes every stored row to put. It returns nil if it holds no data.
	Recover(ctx context.Context, put func(core.Key, []byte) error) (*Progress, error)
	// Create stores the starting data.
	Create(ctx context.Context, rows Rows, p Progress) error
	// Stage copies an epoch. The function that it returns writes it, all or
	// nothing, and returns once it would survive a loss of power.
	Stage(rows Rows, p Progress) (commit func() error, err error)
}

// Rows are payloads by ascending key. A deleted row's is nil.
type Rows = iter.Seq2[core.Key, []byte]

// Progress is what a store keeps beside the rows.
type Progress struct {
	// Position is that of the stream's next transaction.
	Position int64
	// Commits and Tallies count from the store's creation.
	Commits int64
	Tallies []int64
}

// Durability makes a run durable.
type Durability struct {
	Store Store
	// Epoch is how long an epoch lasts. A batch is never split.
	Epoch time.Duration
	// Acknowledge, if set, is told of each epoch once it is synced.
	Acknowledge func(Progress) error
}

// epochBytes is about as much as an epoch changes before it is closed early.
const epochBytes = 64 << 20

// unsynced is a worker's part of the open epoch.
type unsynced struct {
	changed      []core.Key
	changedBytes int // not yet in the epoch's count
	committed    int // changed[committed:] are the running attempt's
	outcomes     []outcome
}

type outcome struct {
	admitted  int64
	procedure int
}

// epochs is the leader's state in a durable run.
type epochs struct {
	opened      int64
	bytes       atomic.Int64 // changed in the open epoch
	commits     int64        // since the store was made, up to the last closed epoch
	counted     int64        // how many of them the workers' counts have
	keys, spare []core.Key

	syncing  chan synced // nil unless an epoch is on its way to the disk
	outcomes []outcome   // that epoch's
	stats    EpochStats
}

type synced struct {
	at  int64
	err error
}

// EpochStats sums up a window's epochs.
type EpochStats struct {
	Epochs, Rows int64
	// Waited is how long the workers stood still for the disk.
	Waited time.Duration
}

// Progress returns the state of a durable engine's data between runs.
func (e *Engine) Progress() Progress {
	return Progress{Position: e.position, Commits: e.epochs.commits, Tallies: slices.Clone(e.tallies)}
}

// recoverOrLoad fills the tables from the store, or else fills both.
func (e *Engine) recoverOrLoad(ctx context.Context) error {
	store, l := e.config.Durability.Store, newLoader(e)
	p, err := store.Recover(ctx, func(key core.Key, payload []byte) error {
		if key.Table() >= len(e.tables) || len(payload) != (e.tables[key.Table()].Size+7)&^7 {
			return fmt.Errorf("the store has a row of %d bytes in table %d, which the workload does not have", len(payload), key.Table())
		}
		copy(l.put(key), payload)
		return l.err
	})
	if err = cmp.Or(err, l.flush()); err != nil {
		return err
	}
	if p != nil {
		e.position, e.epochs.commits = p.Position, p.Commits
		copy(e.tallies, p.Tallies)
		if e.schema.Length > 0 {
			e.position %= e.schema.Length // a finished replay starts again
		} else {
			e.first = e.position
		}
		return nil
	}
	if err := e.load(ctx); err != nil {
		return err
	}
	var keys []core.Key
	for i := range e.tables {
		e.tables[i].index.Each(func(id, _ uint64) { keys = append(keys, core.NewKey(i, id)) })
	}
	slices.Sort(keys)
	return store.Create(ctx, e.rows(keys), e.Progress())
}

// rows looks up sorted keys. It needs a quiet point.
func (e *Engine) rows(keys []core.Key) Rows {
	return func(yield func(core.Key, []byte) bool) {
		w := &worker{tables: e.tables}
		for chunk := range slices.Chunk(keys, 32) {
			for _, key := range chunk {
				w.Prefetch(key)
			}
			w.fetchWanted()
			for _, key := range chunk {
				if !yield(key, snapshot{e}.Get(key)) {
					return
				}
			}
		}
	}
}

func (w *worker) noteCommit() {
	for _, key := range w.changed[w.committed:] {
		w.changedBytes += w.tables[key.Table()].Size + 2*raw.StampSize
	}
	if w.committed = len(w.changed); w.changedBytes > epochBytes/16/len(w.e.workers) {
		if w.e.epochs.bytes.Add(int64(w.changedBytes)) > epochBytes {
			w.e.round.cut.Store(true)
		}
		w.changedBytes = 0
	}
}

// epochDue reports whether the open epoch should close at this quiet point.
func (e *Engine) epochDue() bool {
	return e.now()-e.epochs.opened >= int64(e.config.Durability.Epoch) || e.epochs.bytes.Load() > epochBytes
}

// closeEpoch sends the open epoch to the disk, once the one before is there.
func (e *Engine) closeEpoch() {
	pprof.SetGoroutineLabels(e.labels.of("store", ""))
	e.excused.Store(true)
	defer e.excused.Store(false)
	ep, durability := &e.epochs, e.config.Durability
	e.parallel(e.labels.of("store", ""), func(w *worker) {
		slices.Sort(w.changed[:w.committed])
		w.changed = slices.Compact(w.changed[:w.committed])
	})
	ep.keys = ep.keys[:0]
	ep.bytes.Store(0)
	var commits int64
	for _, w := range e.workers {
		ep.keys, ep.spare = merge(ep.spare[:0], ep.keys, w.changed), ep.keys
		w.changed, w.committed, w.changedBytes = w.changed[:0], 0, 0
		for i := range w.procedures {
			commits += w.procedures[i].Commits
		}
	}
	ep.commits, ep.counted = ep.commits+commits-ep.counted, commits
	progress := e.Progress()
	commit, err := durability.Store.Stage(e.rows(ep.keys), progress)
	e.must(err)

	e.awaitEpoch()
	for _, w := range e.workers {
		ep.outcomes, w.outcomes = append(ep.outcomes, w.outcomes...), w.outcomes[:0]
	}
	ep.stats.Epochs++
	ep.stats.Rows += int64(len(ep.keys))
	ep.syncing, ep.opened = make(chan synced, 1), e.now()
	go func(done chan<- synced) {
		err := commit()
		at := e.now()
		if err == nil && durability.Acknowledge != nil {
			err = durability.Acknowledge(progress)
		}
		done <- synced{at, err}
	}(ep.syncing)
}

// merge appends the union of two sorted sets.
func merge(out, a, b []core.Key) []core.Key {
	for len(a) > 0 && len(b) > 0 {
		next := min(a[0], b[0])
		if out = append(out, next); a[0] == next {
			a = a[1:]
		}
		if b[0] == next {
			b = b[1:]
		}
	}
	return append(append(out, a...), b...)
}

// awaitEpoch waits for the epoch that is being synced, and ends its latencies.
func (e *Engine) awaitEpoch() {
	ep := &e.epochs
	if ep.syncing == nil {
		return
	}
	began := e.now()
	s := <-ep.syncing
	ep.syncing = nil
	ep.stats.Waited += time.Duration(e.now() - began)
	e.must(s.err)
	for _, o := range ep.outcomes {
		e.workers[0].procedures[o.procedure].record(s.at - o.admitted)
	}
	ep.outcomes = ep.outcomes[:0]
}

// unsynced reports whether the open epoch has any transaction.
func (e *Engine) unsynced() bool {
	return slices.ContainsFunc(e.workers, func(w *worker) bool { return len(w.outcomes) > 0 })
}

// drain makes every transaction so far durable, if the run is a durable one.
func (e *Engine) drain() {
	if !e.durable {
		return
	}
	if e.unsynced() {
		e.closeEpoch()
	}
	e.excused.Store(true)
	defer e.excused.Store(false)
	e.awaitEpoch()
}
