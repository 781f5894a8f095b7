// Package runner carries out the runs of an experiment: it loads, warms up,
// measures, profiles, checks and records each.
package runner

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/timeline"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/batch"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/table"
	"github.com/contend-db/contend/internal/txn"
)

// A Job is a run that has been checked, and is ready to start.
type Job struct {
	// Header has the settings of its result.
	Header result.Result
	Data   *sweep.Data
	// Expected is a rough guess at how long it adds to its sweep.
	Expected time.Duration
	// Timeline, if set, gets what the workers did.
	Timeline *timeline.Process

	config          engine.Config
	warmup, measure engine.Window
	model           *sim.Model // if it is simulated
	savesHistory    bool
	explains        bool
	warmsUpAsAsked  bool  // the warm-up's length is the user's
	spare           int64 // bytes under the memory limit, once it is loaded
}

// Name names the job's folders.
func (j *Job) Name() string { return j.Header.Protocol + "-" + j.Header.ID }

// Stream returns the job's transactions.
func (j *Job) Stream() *feed.Stream { return j.config.Stream }

// KeepsDataWhole reports whether the protocol has the isolation that the workload's check needs.
func (j *Job) KeepsDataWhole() bool {
	return txn.KeepsDataWhole(j.config.Protocol, j.Stream().Schema())
}

// Txns is the number of transactions that the job measures, or zero if it runs
// for a time.
func (j *Job) Txns() int64 { return j.measure.Txns }

func (j *Job) warmsUp() bool { return j.warmup.Txns > 0 || j.warmup.Duration > 0 }

// The length of a run that gives none.
const (
	defaultDuration = time.Second
	defaultTxns     = 100_000 // when it is verified or simulated
)

// Jobs checks every run of the experiment, with no data loaded, and returns them.
func Jobs(x *sweep.Experiment) ([]*Job, error) {
	runs, err := x.Runs()
	if err != nil {
		return nil, err
	}
	p := planner{x: x, machine: machine.This(), memory: memoryLimit(x)}
	if x.On("simulate") {
		if p.model, err = costs.Read(x.Text("model")); err != nil {
			return nil, fmt.Errorf("--model: %w", err)
		}
	}
	var jobs []*Job
	checked := map[*sweep.Config]*Job{}
	for _, run := range runs {
		if checked[run.Config] == nil {
			if checked[run.Config], err = p.job(run.Config); err != nil {
				return nil, err
			}
		}
		job := *checked[run.Config]
		job.Header.Repeat = run.Repeat
		job.Header.ID, err = identify(job.Header)
		if err != nil {
			return nil, err
		}
		jobs = append(jobs, &job)
	}
	width := sideBySide(jobs)
	for _, job := range jobs {
		job.Expected /= time.Duration(width)
	}
	return jobs, nil
}

func identify(header result.Result) (string, error) {
	// The default policy is left out, so that those runs keep the ids of the first release.
	header.Params = maps.Clone(header.Params)
	for _, s := range policy.Settings() {
		if header.Params[s.Name] == result.Value(s.Default) {
			delete(header.Params, s.Name)
		}
	}
	text, err := json.Marshal([]any{ // only what is fixed by format 1, so that a later release can resume
		header.Label, header.Protocol, header.Workload, header.Index, header.Workers, header.Seed, header.Repeat, header.Params, header.Modes(),
	})
	return fmt.Sprintf("%.6x", sha256.Sum256(text)), err
}

type planner struct {
	x       *sweep.Experiment
	machine machine.Machine
	memory  limit
	model   *sim.Model

	data     *sweep.Data // the last that was opened
	workload workload.Workload
	params   map[string]result.Value
	streams  map[streamKey]*feed.Stream
}

// A streamKey is what sets apart the streams of one workload and seed.
type streamKey struct {
	pool        int64
	urgentShare float64
}

// open makes the workload of a configuration, unless it is that of the last one.
func (p *planner) open(data *sweep.Data) error {
	if data == p.data {
		return nil
	}
	if p.data != nil && data.Workload == p.data.Workload && maps.Equal(data.Options, p.data.Options) {
		p.data, p.streams = data, map[streamKey]*feed.Stream{} // only the seed differs
		return nil
	}
	d, err := workload.Lookup(data.Workload)
	if err != nil {
		return err
	}
	values, err := core.NewValues(d.Options, data.Options)
	if err != nil {
		return err
	}
	if p.workload, err = p.memory.newWorkload(d, values); err != nil {
		return err
	}
	p.data, p.params, p.streams = data, map[string]result.Value{}, map[streamKey]*feed.Stream{}
	record(p.params, "", d.Options, values.Text)
	effective := p.workload.Schema().Options
	for name, value := range effective {
		p.params[name] = result.Value(value)
	}
	record(p.params, "", d.Options, func(name string) string { return effective[name] })
	return nil
}

// record notes options' values. A file goes by its name, wherever it lies.
func record(params map[string]result.Value, prefix string, options []core.Option, value func(name string) string) {
	for _, o := range options {
		if text := value(o.Name); text != "" && !omitted(o, text) {
			if o.Kind == core.Path {
				text = filepath.Base(text)
			}
			params[prefix+o.Name] = result.Value(text)
		}
	}
}

func omitted(o core.Option, value string) bool {
	fallback, _ := o.Parse(o.Default) // checked when it was registered
	return o.OmitDefault && value == fallback
}

// windows decides how long a run warms up and measures.
func (p *planner) windows(settings sweep.Point) (warmup, measure engine.Window, err error) {
	schema := p.workload.Schema()
	if schema.Period > 0 && p.x.Given("store") {
		// Each change would force a sync, which a protocol with no batches pays for more often.
		return warmup, measure, errors.New("--store cannot go with a workload that changes with time, as under --regroup-every")
	}
	if p.x.On("loop") {
		schema.Length, schema.Txns = 0, 0
	}
	measure = engine.Window{Txns: settings.Int("txns"), Duration: settings.Duration("duration")}
	if measure.Txns > schema.Length && schema.Length > 0 {
		return warmup, measure, fmt.Errorf("--txns %d is more than the %d transactions that the workload has; --loop replays them", measure.Txns, schema.Length)
	}
	if measure.Txns == 0 && measure.Duration == 0 {
		if measure.Txns = cmp.Or(schema.Length, schema.Txns); measure.Txns == 0 && (p.x.On("verify") || p.x.On("simulate")) {
			measure.Txns = defaultTxns
		} else if measure.Txns == 0 {
			measure.Duration = defaultDuration
		}
	}
	warmup = engine.Window{Txns: settings.Int("warmup"), Duration: settings.Duration("warmup"), Warmup: true}
	// Where every transaction is accounted for, none is added unasked.
	if !p.x.Given("warmup") && schema.Length == 0 && !p.x.On("verify") && !p.x.Given("store") {
		warmup.Txns, warmup.Duration = min(measure.Txns/5, 500_000), min(measure.Duration/5, time.Second)
	}
	measure.Rate, _ = strconv.ParseFloat(settings["rate"], 64) // none is zero
	measure.Deadline = settings.Duration("batch-deadline")
	warmup.Rate, warmup.Deadline = measure.Rate, measure.Deadline
	return warmup, measure, nil
}

func (p *planner) job(c *sweep.Config) (j *Job, err error) {
	if err := p.open(c.Data); err != nil {
		return nil, err
	}
	j = &Job{Data: c.Data, model: p.model, explains: p.x.Own("explain") == "true", savesHistory: p.x.On("save-history"), warmsUpAsAsked: p.x.Given("warmup")}
	if j.warmup, j.measure, err = p.windows(c.General); err != nil {
		return nil, err
	}
	var pool int64 // zero if the run may take any number of transactions
	measured, isKnown := j.measure.MostTxns()
	if warmup, alsoKnown := j.warmup.MostTxns(); isKnown && alsoKnown {
		pool = measured + warmup
	}
	key := streamKey{pool: pool}
	key.urgentShare, _ = strconv.ParseFloat(c.General["priority-share"], 64) // none is zero
	if p.streams[key] == nil {
		if p.streams[key], err = feed.NewStream(p.workload, c.Seed, pool); err != nil {
			return nil, err
		}
		p.streams[key].Prioritize(key.urgentShare)
		if p.x.On("loop") {
			if err := p.streams[key].Loop(); err != nil {
				return nil, fmt.Errorf("--loop is for a trace, and not for %s: %w", c.Workload, err)
			}
		}
	}
	j.config = engine.Config{
		Stream: p.streams[key], Options: c.ProtocolOptions, Index: index.Kind(c.General["index"]),
		Workers: int(c.General.Int("workers")), Batch: batchSize(c),
		MemoryLimit: p.memory.bytes, Watchdog: p.x.Duration("watchdog"), Record: p.x.On("verify"), LoadOnDemand: p.model != nil,
		Durability: epoch.Config{Epoch: c.General.Duration("epoch")},
	}
	if j.config.Policy, err = policy.New(c.General); err != nil {
		return nil, err
	}
	if pool > 0 && j.measure.Txns > 0 {
		j.config.Batch = int(min(int64(j.config.Batch), pool))
	}
	if j.config.Protocol, err = core.Lookup(c.Protocol); err != nil {
		return nil, err
	}
	j.Header = p.header(c, j)
	return j, p.weigh(j)
}

func otherIndexes(schema *workload.Schema, asked index.Kind) (others map[string]string) {
	for _, t := range schema.Tables {
		if kind := table.KindOf(t, asked); kind != asked {
			if others == nil {
				others = map[string]string{}
			}
			others[t.Name] = string(kind)
		}
	}
	return others
}

func batchSize(c *sweep.Config) int {
	return cmp.Or(int(c.General.Int("batch")), batch.DefaultSize(int(c.General.Int("workers"))))
}

func (p *planner) header(c *sweep.Config, j *Job) result.Result {
	params := maps.Clone(p.params)
	count := func(n int64) result.Value { return result.Value(strconv.FormatInt(n, 10)) }
	params["batch"], params["profile"], params["warmup"] = count(int64(batchSize(c))), result.Value(p.x.Text("profile")), count(j.warmup.Txns)
	if j.warmup.Duration > 0 {
		params["warmup"] = result.Value(j.warmup.Duration.String())
	}
	if j.measure.Duration > 0 {
		params["duration"] = result.Value(j.measure.Duration.String())
	} else {
		params["txns"] = count(j.measure.Txns)
	}
	names := []string{"epoch", "rate", "batch-deadline", "priority-share"}
	for _, s := range policy.Settings() {
		names = append(names, s.Name)
	}
	for _, name := range names {
		if value := c.General[name]; value != "" {
			params[name] = result.Value(value)
		}
	}
	for _, s := range policy.Settings() {
		if s.OmitDefault && params[s.Name] == result.Value(s.Default) {
			delete(params, s.Name)
		}
	}
	if p.x.On("loop") {
		params["loop"] = "true"
	}
	var modelName string
	if p.model != nil {
		params["model"], modelName = result.Value(costs.Digest(p.model)), costs.Title(p.x.Text("model"))
	}
	for name, value := range c.ProtocolOptions {
		params[name] = result.Value(value)
	}
	protocol := j.config.Protocol
	defaults, _ := core.NewValues(protocol.Options, nil) // checked when it was registered
	record(params, protocol.Name+".", protocol.Options, func(name string) string {
		return cmp.Or(c.ProtocolOptions[protocol.Name+"."+name], defaults.Text(name))
	})
	weaker := ""
	if !protocol.Isolation.Implies(core.Serializable) {
		weaker = protocol.Isolation.String()
	}
	return result.Result{
		Format: result.Format, Label: p.x.Text("label"), Protocol: c.Protocol, Workload: c.Workload,
		Index: string(j.config.Index), Workers: j.config.Workers, Seed: c.Seed, Params: params, Machine: p.machine,
		DefaultBatch: !p.x.Given("batch"), OtherIndexes: otherIndexes(j.Stream().Schema(), j.config.Index),
		Recorded: j.config.Record, Durable: p.x.Given("store"), Unsafe: protocol.Unsafe, Isolation: weaker,
		Notices: slices.Clone(j.Stream().Schema().Notices), Simulated: p.model != nil, Oversubscribed: j.config.Workers > p.machine.Cores && p.model == nil,
		Model: modelName, TimingVaried: p.model != nil, BeyondMachine: p.model != nil && p.model.CPUs() > 0 && j.config.Workers > p.model.CPUs(),
	}
}
