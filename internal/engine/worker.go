package engine

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/seed"
	"github.com/contend-db/contend/internal/table"
	"github.com/contend-db/contend/internal/txn"
)

// A worker is one thread's whole state. It is core.Worker to its protocol. Others touch
// it only at quiet points.
type worker struct {
	_  [raw.Line]byte
	e  *Engine
	id int

	attempt   txn.Attempt
	client    *table.Client
	claimer   feed.Claimer
	pipeline  pipeline
	counts    meter.Counts
	stopwatch meter.Stopwatch
	epoch     *epoch.Log // nil unless the run is durable

	controlled []txn.Control  // the protocol under test, and its Others
	deciders   []core.Decider // the same, or nil for one that is none
	bare       txn.Control    // no concurrency control, only undo
	isBare     bool           // which of the two is in use
	log        *history.Log   // nil unless the run is recorded
	unwatched  core.Protocol  // what the attempt runs under, while the stopwatch wraps that

	stale        []job        // transactions to run again after this round
	pending      []pendingTxn // see decide.go
	deferred     []int32
	checksum     uint64        // see plancheck.go
	toRecon      []int32       // its share of the batch that needs a reconnaissance
	declarations []core.Access // what its reconnaissances found for this batch

	source        rand.PCG
	now           int64 // the clock, as last read
	nextTick      int64
	lastTimestamp uint64 // without the worker's number
	spins         int    // pauses in this attempt
	yielding      bool   // it counts in Engine.yielding until its transaction ends
	turnOver      bool   // an oversubscribed worker has had its thread for long enough

	// Other goroutines read these.
	_        [raw.Line]byte
	summary  summary
	progress atomic.Uint64 // moves whenever the worker does
	outcomes atomic.Int64  // counted only for an adaptive back-off
	busy     atomic.Bool
	stuckAt  atomic.Pointer[string] // what it was doing when the run was halted
	_        [raw.Line]byte
}

func newWorker(e *Engine, id int) *worker {
	w := &worker{e: e, id: id, client: e.tables.NewClient()}
	seed.Set(&w.source, e.stream.Seed(), seed.Workers, uint64(e.config.Repeat)*core.MaxWorkers+uint64(id))
	var first *meter.Counts
	if id > 0 {
		first = &e.workers[0].counts
	}
	w.counts = meter.NewCounts(e.clock, len(e.stream.Classes()), e.counters, first)
	if e.history != nil {
		w.log = e.history.Log(id)
	}
	if e.epochs != nil {
		w.epoch = e.epochs.NewLog(&w.counts)
	}
	config := txn.Config{
		Tables: e.tables, Client: w.client, Stopwatch: &w.stopwatch, Counts: &w.counts, Log: w.log,
		Unsafe: e.config.Protocol.Unsafe, Tolerant: !KeepsDataWhole(e.config.Protocol, e.schema), NeedQuietPoint: e.round.endEarly,
	}
	if e.config.Policy.OpDelay > 0 {
		config.Delay = w.delay
	}
	w.attempt.Init(config)
	for _, instance := range e.instances() {
		p := instance.New(w)
		decider, _ := p.(core.Decider)
		w.controlled, w.deciders = append(w.controlled, w.control(p, instance.Declared)), append(w.deciders, decider)
	}
	w.bare = w.control(new(core.InPlace), true)
	if e.config.Policy.NoPrefetch {
		w.bare.Protocol = w.attempt.LookUpOnAccess(w.bare.Protocol)
	}
	return w
}

// useControl picks what the coming transactions run under.
func (w *worker) useControl(bare bool) {
	w.attempt.Control, w.isBare = w.controlled[w.e.protocol], bare
	if bare {
		w.attempt.Control = w.bare
	}
	w.client.Hints.OwnHeaders = w.e.running.ReadsWriteHeader && w.e.running.HeaderWords > 0 && !bare
}

// control wraps a protocol once for each mode of the run. A plain run has no wrapper, and
// pays nothing for the modes.
func (w *worker) control(p core.Protocol, declaredOnly bool) txn.Control {
	validator, _ := p.(core.Validator)
	finisher, _ := p.(core.Finisher)
	if w.epoch != nil {
		p = w.epoch.Track(p)
	}
	if w.log != nil {
		p = w.log.Record(p, func(t *core.Txn) (int64, int) {
			position := w.e.round.position(t.Position)
			return position, w.e.stream.At(position).Procedure
		})
	}
	if w.e.hook != nil {
		p = &stepped{p, w}
	}
	return txn.Control{Protocol: p, Validator: validator, Finisher: finisher, DeclaredOnly: declaredOnly}
}

func (w *worker) ID() int                    { return w.id }
func (w *worker) Rand() uint64               { return w.source.Uint64() }
func (w *worker) Blame(key core.Key)         { w.attempt.Blame(key) }
func (w *worker) Counter(name string) *int64 { return w.counts.Counter(name) }

func (w *worker) Now() time.Duration {
	w.e.hook.Note(raw.Step{Op: raw.OpClock})
	return time.Duration(w.e.clock.Now())
}

func (w *worker) Work(items int) {
	if w.e.simulated {
		w.e.batch.workReported = true
		w.e.hook.Step(raw.Step{Op: raw.OpWork, Size: items})
	}
}

// markTime puts the worker's latest commits on the timeline.
func (w *worker) markTime() { w.counts.MarkTime(w.now - w.e.timetable.Origin) }

const tickInterval = int64(time.Millisecond)

func (w *worker) tickIfDue() {
	if w.now >= w.nextTick {
		w.tick()
	}
}

// tick is what a worker does between two transactions, once a millisecond.
func (w *worker) tick() {
	e := w.e
	w.progress.Add(1)
	w.markTime()
	w.turnOver = e.oversubscribed
	if e.hook == nil { // a virtual millisecond can take long
		w.nextTick = w.now + tickInterval
	}
	w.askForUpkeep()
	e.unwindIfHalted()
}
