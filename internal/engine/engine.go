// Package engine is the one worker runtime under every protocol. It joins the parts of a
// run: package feed supplies transactions, package txn runs each attempt on the rows of
// package table, and package meter measures. The engine adds the workers, their retries,
// and the batches of a planner. docs/architecture.md follows one transaction through it.
//
// A run is a series of rounds. In a round the workers execute transactions. Between two
// rounds lies a quiet point, where no transaction is running. Work that needs the data to
// stand still is done there, such as reclaiming deleted rows or closing an epoch.
//
// Worker 0 is also the leader. It decides what the next round is, starts all workers on
// it, and waits for them at a barrier. Read leader.go for that loop, and then pipeline.go
// and execute.go for what each worker does in a round.
package engine

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/table"
)

// Config describes a run.
type Config struct {
	Stream   *feed.Stream
	Protocol core.Definition
	// Options holds protocols' option values, under names such as "strife.alpha".
	Options map[string]string
	Index   index.Kind
	Workers int
	// Repeat numbers the runs of one seed from zero. Each gives the workers other random numbers.
	Repeat int
	// Batch is the number of transactions that a planner gets at a time.
	Batch  int
	Policy Policy
	// MemoryLimit, if not zero, stops a run before it takes more bytes.
	MemoryLimit int64
	// Watchdog, if not zero, stops a run that has no outcome for so long.
	Watchdog time.Duration
	// Record keeps a history for Verify, and checks every plan for conflicts.
	Record bool
	// Durability, if it has a store, makes the run durable.
	Durability epoch.Config
	// Scheduler, if set, runs the workers in place of real threads.
	Scheduler raw.Scheduler
}

// An Engine is one protocol on one loaded database. Its methods are not safe for
// concurrent use.
type Engine struct {
	config Config
	stream *feed.Stream
	schema *workload.Schema
	clock  *meter.Clock
	hook   *raw.Hook // nil on real threads

	simulated      bool // the scheduler keeps virtual time
	oversubscribed bool // there are more workers than threads to run them

	instance core.Instance
	pacer    core.Pacer     // the planner, if it is one
	running  *core.Instance // the instance, or one of its Others
	protocol int            // the number of that one
	counters []string       // of the protocol, and of those that it builds on
	arena    raw.Arena      // holds the shared words
	shared   []core.Words   // kept, so that no address stands for two words in one run

	tables    *table.Set
	history   *history.History // nil unless the run is recorded
	epochs    *epoch.Writer    // nil unless the run is durable
	workers   []*worker
	spacers   spacers
	team      *team // during Run, on real threads
	placement Placement
	task      task
	labels    labels

	recovered epoch.Progress // where a store had left off, or zero
	first     int64          // the position of the stream at which the pool starts
	position  int64          // of the next measured transaction
	recorded  int            // accesses in the history, as of the last quiet point
	timetable feed.Timetable
	round     round
	batch     batch
	memory    memoryWatch
	firstOut  firstOut // of a simulated round
	stale     []job    // as last gathered

	_        [raw.Line]byte
	yielding atomic.Int32  // workers that have given up their thread in mid-transaction
	resumed  atomic.Uint32 // such transactions that have ended
	_        [raw.Line]byte
	climber  climber
	supervision
}

// newEngine sets the protocol up, with no data yet.
func newEngine(config Config) (*Engine, error) {
	if config.Workers < 1 || config.Workers > core.MaxWorkers {
		return nil, fmt.Errorf("%d workers: a run has 1 to %d", config.Workers, core.MaxWorkers)
	}
	e := &Engine{config: config, stream: config.Stream, schema: config.Stream.Schema()}
	e.labels.protocol = config.Protocol.Name
	e.batch.e = e
	if config.Scheduler != nil {
		e.simulated = config.Scheduler.Timed()
		e.hook = &raw.Hook{Scheduler: config.Scheduler, Priced: e.simulated}
	} else {
		e.oversubscribed = config.Workers+StuckRuns() > runtime.GOMAXPROCS(0)
	}
	e.clock = meter.NewClock(e.hook)
	var err error
	if e.instance, err = e.setup(config.Protocol); err != nil {
		e.Close()
		return nil, err
	}
	if e.plansBatches() && config.Batch < 1 {
		e.Close()
		return nil, errors.New("a batch protocol needs a batch size")
	}
	if rule := e.instance.BackOff; rule != "" {
		if _, err := setBackOff(&e.config.Policy, rule); err != nil {
			e.Close()
			return nil, fmt.Errorf("%s: Instance.BackOff: %w", config.Protocol.Name, err)
		}
	}
	e.pacer, _ = e.instance.Planner.(core.Pacer)
	return e, nil
}

func (e *Engine) plansBatches() bool { return e.instance.Planner != nil }

func (e *Engine) tableConfig() table.Config {
	return table.Config{Schema: e.schema, Index: e.config.Index, HeaderWords: e.headerWords(), NoPrefetch: e.config.Policy.NoPrefetch, Recorded: e.config.Record, Hook: e.hook}
}

// poolSize is the number of transactions that the stream should hold ready.
func (e *Engine) poolSize() int {
	if e.plansBatches() {
		return e.stream.PoolSize(e.config.Batch)
	}
	return e.stream.PoolSize(1)
}

// Open sets the protocol up and loads the data.
func Open(ctx context.Context, config Config) (*Engine, error) {
	e, err := newEngine(config)
	if err != nil {
		return nil, err
	}
	if err := e.open(ctx); err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

func (e *Engine) open(ctx context.Context) (err error) {
	e.place()
	if e.tables, err = table.New(e.tableConfig()); err != nil {
		return err
	}
	load := func() error { return e.tables.Load(ctx, e.stream.Workload(), e.stream.Seed()) }
	if e.config.Durability.Store != nil {
		err = e.openStore(ctx, load)
	} else {
		err = load()
	}
	if err != nil {
		return err
	}
	e.tables.EndLoading()
	e.useProtocol(0)
	if e.config.Record {
		e.history = history.New(e.config.Workers)
		e.tables.EachImage(func(_ core.Key, image []byte) { history.StampLoaded(image) })
	}
	e.round.nextQueue = e.words(1, true).At(0)
	e.task = task{each: e.doTask, gather: e.gather, idle: e.labels.of("idle", "")}
	return guard.Call(func() error {
		for id := range e.config.Workers {
			e.workers = append(e.workers, newWorker(e, id))
			if e.hook == nil {
				e.spacers.add()
			}
		}
		return nil
	})
}

// Abandon makes Close leave the data where it is, for a caller that has stopped waiting
// for Check or Verify.
func (e *Engine) Abandon() { e.abandoned = true }

// Close releases the data.
func (e *Engine) Close() {
	if e.abandoned {
		return
	}
	if e.epochs != nil {
		e.epochs.Stop()
	}
	if e.tables != nil {
		e.tables.Close()
	}
	e.arena.Close()
}
