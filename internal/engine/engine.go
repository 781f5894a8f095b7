// Package engine is the one worker runtime under every protocol: tables,
// retries, batches, phases and counters. docs/architecture.md gives its design.
//
// A run is a series of rounds. In a round the workers execute transactions, and
// between two rounds lies a quiet point, where none is running. Worker 0 leads:
// it plans, starts each round and does the quiet point's housekeeping.
package engine

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/raw"
)

// Config describes a run.
type Config struct {
	Stream   *Stream
	Protocol core.Definition
	// Options holds protocols' option values, under names such as "strife.alpha".
	Options map[string]string
	Index   index.Kind
	Workers int
	// Batch is the number of transactions that a planner gets at a time.
	Batch int
	// MemoryLimit, if not zero, stops a run before it takes more bytes.
	MemoryLimit int64
	// Watchdog, if not zero, stops a run that has no outcome for so long.
	Watchdog time.Duration
	// Record keeps a history for Verify, and checks every plan for conflicts.
	Record bool
	// Durability, if it has a store, makes the run durable.
	Durability Durability
	// Scheduler, if set, runs the workers in place of real threads.
	Scheduler raw.Scheduler
}

// An Engine is one protocol on one loaded database. Its methods are not safe for
// concurrent use.
type Engine struct {
	config      Config
	schema      *workload.Schema
	instance    core.Instance
	counters    []string // of the protocol and those that it builds on
	hook        *raw.Hook
	history     *history.History
	recorded    int // accesses in the history, as of the last quiet point
	arena       raw.Arena
	tables      []table
	workers     []*worker
	team        team
	task        task
	labels      labels
	spacers     spacers
	shared      []core.Words // kept, so that no address stands for two words in one run
	origin      time.Time
	tare        int64  // what reading the clock costs
	loadedBytes uint64 // about, and the same under every protocol
	spinCost    int64
	priced      bool // the scheduler keeps virtual time
	durable     bool
	crowded     bool // there are more workers than threads to run them

	first    int64   // the position at which a recovered store left off
	position int64   // of the next measured transaction in the stream
	tallies  []int64 // as of the last quiet point
	round    round
	planning planning
	epochs   epochs
	pace     pace

	_        [raw.Line]byte
	progress atomic.Uint64 // moves whenever the run does
	excused  atomic.Bool   // the leader is busy with something other than the protocol
	_        [raw.Line]byte
	halted   atomic.Bool  // every worker is to unwind
	yielding atomic.Int32 // workers that have given up their thread in mid-transaction
	_        [raw.Line]byte

	failure   error // the first, under failureMu
	failureMu sync.Mutex
	abandoned bool // a worker never came back, so its memory must stay
}

// prepare sets the protocol up, with no data yet.
func prepare(config Config) (*Engine, error) {
	if config.Workers < 1 || config.Workers > core.MaxWorkers {
		return nil, fmt.Errorf("%d workers: a run has 1 to %d", config.Workers, core.MaxWorkers)
	}
	e := &Engine{config: config, schema: &config.Stream.schema, origin: time.Now(), durable: config.Durability.Store != nil}
	e.tallies = make([]int64, e.schema.Tallies)
	e.labels.protocol = config.Protocol.Name
	if config.Scheduler != nil {
		e.hook = &raw.Hook{Scheduler: config.Scheduler, Priced: config.Scheduler.Timed()}
		e.priced = e.hook.Priced
	} else {
		e.crowded = config.Workers > runtime.GOMAXPROCS(0)
		e.calibrate()
	}
	var err error
	if e.instance, err = e.setup(config.Protocol); err != nil {
		e.Close()
		return nil, err
	}
	if e.instance.Planner != nil && config.Batch < 1 {
		e.Close()
		return nil, errors.New("a batch protocol needs a batch size")
	}
	return e, nil
}

// Estimate checks a configuration without loading it, and returns about how many
// bytes it needs before any insert.
func Estimate(config Config) (bytes float64, err error) {
	e, err := prepare(config)
	if err != nil {
		return 0, err
	}
	defer e.Close()
	for _, t := range e.schema.Tables {
		stride := raw.Stride(e.instance.HeaderWords, t.Size, t.Rows)
		bytes += float64(t.Rows) * float64(stride+e.indexKind(t).EntryBytes())
	}
	bytes += float64(config.Workers*len(e.schema.Procedures)) * histogramBytes
	if e.instance.Planner != nil {
		batch := int64(config.Batch)
		if e.schema.Length > 0 {
			batch = min(batch, e.schema.Length)
		}
		bytes += float64(batch) * config.Stream.accesses * planBytesPerAccess
	}
	return bytes + config.Stream.bytes(e.poolSize()), nil
}

// Open sets the protocol up and loads the data.
func Open(ctx context.Context, config Config) (*Engine, error) {
	e, err := prepare(config)
	if err != nil {
		return nil, err
	}
	if err := e.open(ctx); err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

func (e *Engine) open(ctx context.Context) error {
	if err := e.makeTables(); err != nil {
		return err
	}
	fill := e.load
	if e.durable {
		fill = e.recoverOrLoad
	}
	if err := fill(ctx); err != nil {
		return err
	}
	for i := range e.tables {
		e.tables[i].index.Trim()
		t := &e.tables[i]
		t.loaded = t.slab.Bytes()
		e.loadedBytes += uint64(t.Rows * (t.Size + raw.Line))
	}
	if e.config.Record {
		e.history = history.New(e.config.Workers)
		for i := range e.tables {
			e.tables[i].each(func(_ uint64, image []byte) { history.StampLoaded(image) })
		}
	}
	e.round.next = e.words(1, true).At(0)
	return guard(func() error {
		for id := range e.config.Workers {
			e.workers = append(e.workers, newWorker(e, id))
			if e.hook == nil {
				e.spacers.add()
			}
		}
		return nil
	})
}

// Check runs the workload's consistency check on the data as it stands.
func (e *Engine) Check() error {
	return guard(func() error { return e.config.Stream.workload.Check(snapshot{e}) })
}

// Abandon makes Close leave the data where it is, for a caller that has stopped waiting
// for Check or Verify.
func (e *Engine) Abandon() { e.abandoned = true }

// Close releases the data.
func (e *Engine) Close() {
	if e.abandoned {
		return
	}
	if e.epochs.syncing != nil {
		<-e.epochs.syncing // a halted run left it on its way, and the store closes next
		e.epochs.syncing = nil
	}
	for i := range e.tables {
		e.tables[i].index.Close()
	}
	e.arena.Close()
	e.tables = nil
}

// now is the run's clock, in nanoseconds.
func (e *Engine) now() int64 {
	if e.hook != nil {
		return e.hook.Now()
	}
	return int64(time.Since(e.origin))
}

// halt makes every worker unwind. The first reason is the run's error.
func (e *Engine) halt(reason error) {
	e.failureMu.Lock()
	defer e.failureMu.Unlock()
	if e.failure == nil {
		e.failure = reason
	}
	e.halted.Store(true)
}

// must halts the run on an error, and then does not return.
func (e *Engine) must(err error) {
	if err != nil {
		e.halt(err)
		panic(unwind{})
	}
}

func (e *Engine) haltReason() error {
	e.failureMu.Lock()
	defer e.failureMu.Unlock()
	return e.failure
}
