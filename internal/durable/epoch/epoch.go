// Package epoch makes a run durable by group commit. It knows the store only as an
// interface, so the engine can use it without importing Pebble.
//
// An epoch is the transactions between two quiet points. At a quiet point the rows hold
// the result of exactly the transactions so far, whatever the protocol. Closing an epoch
// copies the rows that it changed, and then the workers go on. The copies are written in
// the background, as one atomic write. The next epoch cannot close until that write is
// synced, which bounds the memory.
//
// All workers share the closing. Each sorts the keys that it changed. Then each takes one
// range of keys, merges that range of every worker's list, and copies those rows.
//
// A transaction's latency ends when its epoch is synced.
package epoch

import (
	"context"
	"iter"
	"slices"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/table"
)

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

// Config makes a run durable, if it has a store.
type Config struct {
	Store Store
	// Epoch is how long an epoch lasts. A batch is never split.
	Epoch time.Duration
	// Acknowledge, if set, is told of each epoch once it is synced.
	Acknowledge func(Progress) error
}

// Stats sums up a window's epochs.
type Stats struct {
	Epochs, Rows int64
	// Waited is how long the workers stood still for the disk.
	Waited time.Duration
}

// maxBytes is about as much as an epoch changes before it is closed early.
const maxBytes = 64 << 20

// A Team is what a Writer needs of the workers.
type Team struct {
	// Parallel runs job on every worker, and returns when all are done.
	Parallel func(job func(worker int))
	// NeedQuietPoint is called by a worker that finds the open epoch full.
	NeedQuietPoint func()
}

// A Writer sends a run's epochs to its store. Only the leader calls its methods.
type Writer struct {
	// Stats is the caller's to read and reset.
	Stats Stats

	config Config
	tables *table.Set
	clock  *meter.Clock
	team   Team
	logs   []*Log // by worker

	opened  int64        // when the open epoch began
	bytes   atomic.Int64 // about how much it has changed
	closed  int          // the number of epochs that have been closed
	syncing chan synced  // nil unless an epoch is on its way to the disk
}

type synced struct {
	at  int64
	err error
}

// NewWriter returns the writer of a run whose tables are still empty.
func NewWriter(config Config, tables *table.Set, clock *meter.Clock, team Team) *Writer {
	return &Writer{config: config, tables: tables, clock: clock, team: team}
}

// Recover fills the tables from the store, and returns how far that had come. If the
// store is empty, it calls load, stores what that has loaded, and returns nil.
func (w *Writer) Recover(ctx context.Context, load func() error) (p *Progress, err error) {
	err = w.tables.Restore(func(put func(core.Key, []byte) error) (err error) {
		p, err = w.config.Store.Recover(ctx, put)
		return err
	})
	if err != nil || p != nil {
		return p, err
	}
	if err := load(); err != nil {
		return nil, err
	}
	start := Progress{Tallies: make([]int64, w.tables.Schema.Tallies)}
	return nil, w.config.Store.Create(ctx, w.tables.Payloads(w.tables.Keys()), start)
}

// Open starts the time of the open epoch afresh.
func (w *Writer) Open(now int64) { w.opened = now }

// Deadline is when the open epoch should close.
func (w *Writer) Deadline() int64 { return w.opened + int64(w.config.Epoch) }

// Due reports whether the open epoch should close at this quiet point.
func (w *Writer) Due() bool { return w.clock.Now() >= w.Deadline() || w.bytes.Load() > maxBytes }

// Empty reports whether the open epoch has no transaction.
func (w *Writer) Empty() bool {
	return !slices.ContainsFunc(w.logs, func(l *Log) bool { return len(l.outcomes) > 0 })
}

// Commits counts the commits since the writer was made.
func (w *Writer) Commits() (commits int64) {
	for _, l := range w.logs {
		commits += l.commits
	}
	return commits
}

// Close sends the open epoch to the disk, once the one before is there.
func (w *Writer) Close(progress Progress) error {
	copies := w.copyRows()
	if err := w.Await(); err != nil {
		return err
	}
	for i, l := range w.logs {
		l.outcomes, l.unsynced = l.unsynced, l.outcomes
		l.changed, l.committed, l.bytes = l.changed[:0], 0, 0
		w.Stats.Rows += int64(len(copies[i].keys))
	}
	w.Stats.Epochs++
	w.closed++
	w.bytes.Store(0)
	w.opened = w.clock.Now()
	done := make(chan synced, 1)
	w.syncing = done
	go func() { done <- w.write(copies, progress) }()
	return nil
}

// write runs in the background.
func (w *Writer) write(copies []*copiedRange, progress Progress) synced {
	commit, err := w.config.Store.Stage(rowsOf(copies), progress)
	if err == nil {
		err = commit()
	}
	at := w.clock.Now()
	if err == nil && w.config.Acknowledge != nil {
		err = w.config.Acknowledge(progress)
	}
	return synced{at, err}
}

// Await waits for the epoch that is being synced, and records its latencies.
func (w *Writer) Await() error {
	if w.syncing == nil {
		return nil
	}
	began := w.clock.Now()
	result := <-w.syncing
	w.syncing = nil
	w.Stats.Waited += time.Duration(w.clock.Now() - began)
	if result.err != nil {
		return result.err
	}
	w.team.Parallel(func(worker int) { w.logs[worker].recordLatencies(result.at) })
	return nil
}

// Stop waits until the store is no longer in use. A halted run may have left an epoch on
// its way.
func (w *Writer) Stop() {
	if w.syncing != nil {
		<-w.syncing
		w.syncing = nil
	}
}
