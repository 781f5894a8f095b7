package costs

import (
	"context"
	"strings"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/batch"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/sim"
)

// A probe is a run whose time depends on one price more than on any other that is
// still unknown. No probe runs a real protocol, so the model is fitted to none.
type probe struct {
	price    string // empty for one that is only a twin
	workload string // its name, and then its options
	extra    extra
	workers  int
	index    index.Kind
	pin      policy.Pin

	// twin, if set, is the same run without the thing that is priced. The price is then fitted
	// to the ratio of the two, so that it takes up no error of the other prices.
	twin *probe

	real, virtual *engine.Engine
	times         []float64
}

// An extra is what a probe does beyond running with no concurrency control.
type extra int

const (
	nothing  extra = iota
	counting       // an atomic addition to each row's header, and another at the end
	hashing        // a planner that counts the batch's keys in a table
)

const (
	flat = "ycsb partitions=1 theta=0 "
	tiny = flat + "rows=200 row-bytes=8 "
	long = flat + "rows=200 row-bytes=1024 "
)

// probes lists them in the order of their fitting. Two workers take two cores of one die.
func probes() []*probe {
	hashed := &probe{workload: flat + "rows=1M row-bytes=8"}
	return []*probe{
		{price: "access", workload: tiny + "write-share=0"},
		{price: "transaction", workload: tiny + "write-share=0 ops=1"},
		{price: "work-byte", workload: long + "write-share=0"},
		{price: "copy", workload: tiny + "write-share=0.5"},
		{price: "copy-byte", workload: long + "write-share=0.5"},
		{price: "atomic", workload: tiny + "write-share=0.5", extra: counting},
		{price: "stall", workload: flat + "rows=8M row-bytes=8 ops=2"},
		{price: "near-miss", workload: flat + "rows=30k row-bytes=128"},
		{price: "miss", workload: flat + "rows=8M row-bytes=128"},
		{price: "miss-byte", workload: flat + "rows=1M row-bytes=1024"},
		{price: "cache-bytes", workload: flat + "rows=1M row-bytes=128"},
		{price: "plan-item", workload: flat + "rows=100k row-bytes=8", extra: hashing},
		hashed,
		{price: "ordered-lookup", workload: hashed.workload, index: index.BTree, twin: hashed},
		{price: "insert", workload: "tpcc warehouses=1 customers=1000"},
		{price: "prefetched-transfer", workload: flat + "rows=10k row-bytes=128", workers: 2, pin: policy.PinCores},
	}
}

type counter struct {
	core.InPlace
	words []core.Word
}

func (p *counter) count(row core.Row) {
	row.Word(0).Add(1)
	p.words = append(p.words, row.Word(0))
}

func (p *counter) Read(row core.Row) ([]byte, error) {
	p.count(row)
	return p.InPlace.Read(row)
}

func (p *counter) Write(row core.Row) ([]byte, error) {
	p.count(row)
	return p.InPlace.Write(row)
}

func (p *counter) Commit() error {
	for _, word := range p.words {
		word.Add(-1)
	}
	p.words = p.words[:0]
	return p.InPlace.Commit()
}

// cellBits gives the hasher room for the keys of a batch of the default size.
const cellBits = 18

type hasher struct {
	cells  [1 << cellBits]struct{ key, count uint64 }
	queues [][]int32
}

func (p *hasher) Plan(batch *core.Batch, plan *core.Plan) {
	clear(p.cells[:])
	order := p.queues[0][:0]
	for i, txn := range batch.Txns {
		for _, a := range txn {
			at := uint64(a) * 0x9e3779b97f4a7c15 >> (64 - cellBits)
			for p.cells[at].count != 0 && p.cells[at].key != uint64(a) {
				at = (at + 1) % uint64(len(p.cells))
			}
			p.cells[at].key = uint64(a)
			p.cells[at].count++
		}
		batch.Leader().Work(len(txn))
		order = append(order, int32(i))
	}
	p.queues[0] = order
	plan.Phases = append(plan.Phases, core.Phase{Name: "probe", Queues: p.queues})
}

func (p *probe) setup(core.Env) (core.Instance, error) {
	instance := core.Instance{HeaderWords: 1, New: func(core.Worker) core.Protocol { return new(core.InPlace) }}
	switch p.extra {
	case counting:
		instance.New = func(core.Worker) core.Protocol { return new(counter) }
	case hashing:
		instance.Planner = &hasher{queues: make([][]int32, 1)}
	}
	return instance, nil
}

// open loads the probe's data, for real threads or else for virtual cores.
func (p *probe) open(ctx context.Context, model *sim.Model) (*engine.Engine, error) {
	words, options := strings.Fields(p.workload), map[string]string{}
	for _, word := range words[1:] {
		name, value, _ := strings.Cut(word, "=")
		options[name] = value
	}
	w, err := workload.New(words[0], options)
	if err != nil {
		return nil, err
	}
	config := engine.Config{Protocol: core.Definition{Unsafe: true, Setup: p.setup}, Index: index.Hash, Workers: max(p.workers, 1), Batch: batch.DefaultSize(1)}
	if config.Stream, err = feed.NewStream(w, 1, 150_000); err != nil {
		return nil, err
	}
	config.Policy.Pin = p.pin
	if p.index != "" {
		config.Index = p.index
	}
	if model != nil {
		config.Scheduler = sim.NewCores(model)
	}
	return engine.Open(ctx, config)
}
