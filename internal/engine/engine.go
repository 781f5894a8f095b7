// Package engine is the one worker runtime under every protocol. docs/architecture.md follows
// one transaction through it.
//
// A run is a series of rounds. In a round the workers execute transactions. Between two
// rounds lies a quiet point, where no transaction is running. Work that needs the data to
// stand still is done there, such as reclaiming deleted rows or closing an epoch.
//
// Its types read from top to bottom, and each uses only those below it:
//
//   - An [Engine] sets a run up, and checks it afterwards.
//   - A leader decides what the next round is, until a window is over. It is worker 0.
//   - A crew runs a round on all workers, and does the work of a quiet point.
//   - A worker takes transactions through its pipeline, and executes each.
//   - A round says what there is to take.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/instance"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/observe"
	"github.com/contend-db/contend/internal/platform"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/step"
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
	Policy policy.Policy
	// MemoryLimit, if not zero, stops a run before it takes more bytes.
	MemoryLimit int64
	// Watchdog, if not zero, stops a run that has no outcome for so long.
	Watchdog time.Duration
	// Untimed is for tests and checks, which share their CPUs. It trades speed for not spinning in vain.
	Untimed bool
	// Record keeps a history for Judge, and checks every plan for conflicts.
	Record bool
	// LoadOnDemand loads each row when it is first touched, where that is possible. It needs a Scheduler.
	LoadOnDemand bool
	// Durability, if it has a store, makes the run durable.
	Durability epoch.Config
	// Scheduler, if set, runs the workers in place of real threads.
	Scheduler step.Scheduler
	// Observer, if set, is told what the workers do in each window that is no warm-up.
	Observer *observe.Run
}

// An Engine is one protocol on one loaded database. Its methods are not safe for
// concurrent use.
type Engine struct {
	crew
	first     int64 // the position of the stream at which the pool starts
	abandoned bool
}

// newEngine sets the protocol up, with no data yet.
func newEngine(config Config) (e *Engine, err error) {
	if config.Workers < 1 || config.Workers > core.MaxWorkers {
		return nil, fmt.Errorf("%d workers: a run has 1 to %d", config.Workers, core.MaxWorkers)
	}
	e = new(Engine)
	e.config, e.team = config, platform.New(platform.Config{
		Workers: config.Workers, Scheduler: config.Scheduler, Pin: config.Policy.Pin, SharesThreads: config.Durability.Store != nil,
		Untimed: config.Untimed, Watchdog: config.Watchdog, Protocol: config.Protocol.Name, Describe: config.Stream.Describe, Observer: config.Observer,
	})
	e.protocols, err = instance.New(instance.Config{
		Protocol: config.Protocol, Options: config.Options, Schema: config.Stream.Schema(), Workers: config.Workers, Hook: e.team.Hook, Spins: e.team.Spins,
	})
	if err != nil {
		return nil, err
	}
	if e.protocols.Planner != nil && config.Batch < 1 {
		err = errors.New("a batch protocol needs a batch size")
	} else if rule := e.protocols.BackOff; rule != "" {
		if _, err = e.config.Policy.SetBackOff(rule); err != nil {
			err = fmt.Errorf("%s: Instance.BackOff: %w", config.Protocol.Name, err)
		}
	}
	if err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

func (e *Engine) tableConfig() table.Config {
	stream := e.config.Stream
	c := table.Config{
		Schema: stream.Schema(), Index: e.config.Index, HeaderWords: e.protocols.AllHeaderWords(),
		NoPrefetch: e.config.Policy.NoPrefetch, Recorded: e.config.Record, Hook: e.team.Hook,
	}
	if e.config.LoadOnDemand && !c.Recorded && !c.Schema.Fresh && table.CanLoadOnDemand(c.Schema) {
		c.OnDemand = int(float64(e.poolSize()) * stream.Accesses())
	}
	return c
}

// poolSize is the number of transactions that the stream should hold ready.
func (e *Engine) poolSize() int {
	if e.protocols.Planner != nil {
		return e.config.Stream.PoolSize(e.config.Batch)
	}
	return e.config.Stream.PoolSize(1)
}

// Estimate checks a configuration without loading it, and returns about how many
// bytes it needs before any insert.
func Estimate(config Config) (bytes float64, err error) {
	e, err := newEngine(config)
	if err != nil {
		return 0, err
	}
	defer e.Close()
	stream := config.Stream
	bytes = e.tableConfig().Bytes() + stream.PoolBytes(e.poolSize()) + float64(config.Workers*len(stream.Classes()))*meter.HistogramBytes
	if e.protocols.Planner != nil {
		const planBytesPerAccess = 48 // a rough allowance for a planner's own tables
		txns := min(int64(config.Batch), cmp.Or(stream.Schema().Length, math.MaxInt64))
		bytes += float64(txns) * stream.Accesses() * planBytesPerAccess
	}
	return bytes, nil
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
	e.team.Place()
	if e.tables, err = table.New(e.tableConfig()); err != nil {
		return err
	}
	load := func() error { return e.tables.Load(ctx, e.config.Stream.Workload(), e.config.Stream.Seed()) }
	e.round.starvingTime = int64(10 * time.Millisecond)
	if e.config.Durability.Store != nil {
		// Each epoch rescues a starving transaction, so none lasts much longer than one.
		e.round.starvingTime = min(e.round.starvingTime, int64(e.config.Durability.Epoch/2))
		err = e.openStore(ctx, load)
	} else {
		err = load()
	}
	if err != nil {
		return err
	}
	e.tables.EndLoading()
	if e.config.Record {
		e.history = history.New(e.config.Workers)
		e.tables.EachImage(func(_ core.Key, image []byte) { history.StampLoaded(image) })
	}
	e.watchMemory()
	e.protocols.UseHeader = e.tables.UseHeaderWords
	return cmp.Or(e.protocols.Use(0), guard.Call(e.hire))
}

// openStore fills the tables from the store, or else fills both by calling load.
func (e *Engine) openStore(ctx context.Context, load func() error) error {
	e.epochs = epoch.NewWriter(e.config.Durability, e.tables, e.team.Clock, epoch.Team{
		Parallel:       func(job func(int)) { e.team.Parallel("store", "", job) },
		NeedQuietPoint: e.round.endEarly,
	})
	progress, err := e.epochs.Recover(ctx, load)
	if progress == nil {
		return err
	}
	e.recovered, e.position = *progress, progress.Position
	if length := e.tables.Schema.Length; length > 0 {
		e.position %= length // a finished replay starts again
	} else {
		e.first = e.position
	}
	return err
}

func (e *Engine) watchMemory() {
	e.memory.Limit, e.memory.Recorded = e.config.MemoryLimit, e.config.Record
	e.memory.Measure = func() (mapped, growth int64) {
		mapped, growth = e.tables.Memory()
		return mapped + e.protocols.Mapped() + e.config.Stream.Mapped(), growth
	}
	accesses := e.team.RoundAccesses
	if e.config.Record {
		accesses = cmp.Or(accesses, 1<<18)
	}
	if accesses > 0 {
		e.memory.RoundTxns = max(int64(float64(accesses)/e.config.Stream.Accesses()), int64(16*e.config.Workers))
	}
}

// Prepare generates the first transactions, which Run would otherwise do.
func (e *Engine) Prepare(ctx context.Context) error {
	if length := e.tables.Schema.Period; length > 0 {
		e.config.Stream.SetPeriod(uint32(e.age / int64(length)))
	}
	return e.config.Stream.Prepare(ctx, e.first, e.position, e.poolSize())
}

// Run executes transactions, continuing the stream, and returns the statistics of this window.
// With an error of package budget it returns them too. After any other, the engine can only be closed.
func (e *Engine) Run(ctx context.Context, window Window) (*Stats, error) {
	schema := e.tables.Schema
	if window.Txns == 0 && window.Duration == 0 && schema.Length == 0 {
		return nil, errors.New("a window needs a number of transactions or a duration")
	}
	if err := cmp.Or(e.team.Failure(), e.Prepare(ctx)); err != nil {
		return nil, err
	}
	e.setLanes(window.Rate > 0)
	if err := e.round.lanes.Prepare(); err != nil {
		return nil, err
	}
	l := &leader{crew: &e.crew, window: window, stream: e.config.Stream, clock: e.team.Clock, poolSize: e.poolSize()}
	position := &e.position
	// A warm-up has a place of its own near the end of the pool, unless transactions must not repeat.
	if size := int64(l.poolSize); window.Warmup && !schema.Fresh {
		position = new(e.first + size - min(cmp.Or(window.Txns, size), size/2))
	}
	l.resetStats()
	e.tables.MarkRows()
	lead := func() { l.lead(ctx, position) }
	if !window.Warmup {
		lead = func() { e.team.Observe(func() { l.lead(ctx, position) }) }
	}
	if err := e.team.Lead(ctx, lead); err != nil {
		if e.team.Abandoned() {
			e.Abandon()
			e.config.Stream.Abandon()
		}
		return nil, err
	}
	l.collectStats()
	l.stats.Grown = e.tables.AddedBytes()
	return &l.stats, l.stopped
}

// Reserve makes room for so many times the rows that the last window added, in mostBytes at the most.
func (e *Engine) Reserve(times, mostBytes float64) { e.tables.Reserve(times, mostBytes) }

// Placement returns where the runs so far have been.
func (e *Engine) Placement() platform.Placement { return e.team.Placement }

// Abandon makes Close leave the data where it is, for a caller that has stopped waiting
// for Check or Judge.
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
	e.protocols.Close()
}
