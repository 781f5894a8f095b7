// Package runner carries out the runs of an experiment: it loads, warms up,
// measures, profiles, checks and records each.
package runner

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"strconv"
	"time"

	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/sim"
)

// A Job is a run that has been checked, and is ready to start.
type Job struct {
	// Header has the settings of its result.
	Header result.Result
	Data   *sweep.Data
	// Expected is a rough guess at how long it takes.
	Expected time.Duration

	config          engine.Config
	warmup, measure engine.Window
	model           *sim.Model // if it is simulated
	spare           int64      // bytes under the memory limit, once it is loaded
}

// Name names the job's folders.
func (j *Job) Name() string { return j.Header.Protocol + "-" + j.Header.ID }

// Stream returns the job's transactions.
func (j *Job) Stream() *engine.Stream { return j.config.Stream }

// Txns is the number of transactions that the job measures, or zero if it runs
// for a time.
func (j *Job) Txns() int64 { return j.measure.Txns }

// The length of a run that gives none.
const (
	defaultDuration = time.Second
	defaultTxns     = 100_000 // when it is verified or simulated
)

// historyBytes is what recording and checking one access takes.
const historyBytes = 64

// storeBytes allows for the store's memory tables and two epochs.
const storeBytes = 400 << 20

// Jobs checks every run of the experiment, with no data loaded, and returns them.
func Jobs(x *sweep.Experiment) ([]*Job, error) {
	runs, err := x.Runs()
	if err != nil {
		return nil, err
	}
	p := planner{x: x, machine: machine.This(), memory: cmp.Or(x.Int("memory-limit"), machine.FreeMemory())}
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
	return jobs, nil
}

func identify(header result.Result) (string, error) {
	text, err := json.Marshal([]any{ // only what is fixed by format 1, so that a later release can resume
		header.Label, header.Protocol, header.Workload, header.Index, header.Workers, header.Seed, header.Repeat, header.Params, header.Modes(),
	})
	return fmt.Sprintf("%.6x", sha256.Sum256(text)), err
}

type planner struct {
	x       *sweep.Experiment
	machine machine.Machine
	memory  int64
	model   *sim.Model

	data     *sweep.Data // the last that was opened
	workload workload.Workload
	params   map[string]result.Value
	streams  map[int64]*engine.Stream // by the size of the pool
}

// open makes the workload of a configuration, unless it is that of the last one.
func (p *planner) open(data *sweep.Data) error {
	if data == p.data {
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
	if p.workload, err = d.New(values); err != nil {
		return err
	}
	p.data, p.params, p.streams = data, map[string]result.Value{}, map[int64]*engine.Stream{}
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
		if text := value(o.Name); text != "" {
			if o.Kind == core.Path {
				text = filepath.Base(text)
			}
			params[prefix+o.Name] = result.Value(text)
		}
	}
}

// windows decides how long a run warms up and measures.
func (p *planner) windows(settings sweep.Point) (warmup, measure engine.Window, err error) {
	schema := p.workload.Schema()
	measure = engine.Window{Txns: settings.Int("txns"), Duration: settings.Duration("duration")}
	if measure.Txns > schema.Length && schema.Length > 0 {
		return warmup, measure, fmt.Errorf("--txns %d is more than the %d transactions that the workload has", measure.Txns, schema.Length)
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
	j = &Job{Data: c.Data, model: p.model}
	if j.warmup, j.measure, err = p.windows(c.General); err != nil {
		return nil, err
	}
	var pool int64
	if j.measure.Txns > 0 && j.warmup.Duration == 0 {
		pool = j.measure.Txns + j.warmup.Txns
	}
	if p.streams[pool] == nil {
		if p.streams[pool], err = engine.NewStream(p.workload, c.Seed, pool); err != nil {
			return nil, err
		}
	}
	j.config = engine.Config{
		Stream: p.streams[pool], Options: c.ProtocolOptions, Index: index.Kind(c.General["index"]),
		Workers: int(c.General.Int("workers")), Batch: int(c.General.Int("batch")),
		MemoryLimit: p.memory, Watchdog: p.x.Duration("watchdog"), Record: p.x.On("verify"),
		Durability: engine.Durability{Epoch: c.General.Duration("epoch")},
	}
	if j.config.Protocol, err = core.Lookup(c.Protocol); err != nil {
		return nil, err
	}
	j.Header = p.header(c, j)
	return j, p.weigh(j)
}

func (p *planner) header(c *sweep.Config, j *Job) result.Result {
	params := maps.Clone(p.params)
	count := func(n int64) result.Value { return result.Value(strconv.FormatInt(n, 10)) }
	params["batch"], params["profile"], params["warmup"] = result.Value(c.General["batch"]), result.Value(p.x.Text("profile")), count(j.warmup.Txns)
	if j.warmup.Duration > 0 {
		params["warmup"] = result.Value(j.warmup.Duration.String())
	}
	if j.measure.Duration > 0 {
		params["duration"] = result.Value(j.measure.Duration.String())
	} else {
		params["txns"] = count(j.measure.Txns)
	}
	for _, name := range []string{"epoch", "rate", "batch-deadline"} {
		if value := c.General[name]; value != "" {
			params[name] = result.Value(value)
		}
	}
	if p.model != nil {
		params["model"] = result.Value(costs.Digest(p.model))
	}
	for name, value := range c.ProtocolOptions {
		params[name] = result.Value(value)
	}
	protocol := j.config.Protocol
	defaults, _ := core.NewValues(protocol.Options, nil) // checked when it was registered
	record(params, protocol.Name+".", protocol.Options, func(name string) string {
		return cmp.Or(c.ProtocolOptions[protocol.Name+"."+name], defaults.Text(name))
	})
	return result.Result{
		Format: result.Format, Label: p.x.Text("label"), Protocol: c.Protocol, Workload: c.Workload,
		Index: string(j.config.Index), Workers: j.config.Workers, Seed: c.Seed, Params: params, Machine: p.machine,
		Recorded: j.config.Record, Durable: p.x.Given("store"), Unsafe: protocol.Unsafe,
		Simulated: p.model != nil, Oversubscribed: j.config.Workers > p.machine.Cores && p.model == nil,
	}
}

// weigh refuses a job that cannot fit, and guesses its time.
func (p *planner) weigh(j *Job) error {
	bytes, err := engine.Estimate(j.config)
	if err != nil {
		return err
	}
	accesses := float64(j.measure.Txns+j.warmup.Txns) * j.config.Stream.Accesses()
	perAccess := 100 * time.Nanosecond
	if j.config.Record {
		if accesses > history.MaxAccesses {
			return fmt.Errorf("--verify checks up to %d accesses, and %d transactions make about %.0f; lower --txns",
				history.MaxAccesses, j.measure.Txns+j.warmup.Txns, accesses)
		}
		bytes += accesses * historyBytes
		perAccess *= 5
	}
	loading, running := bytes, (j.measure.Duration + j.warmup.Duration).Seconds()
	if j.measure.Rate > 0 && j.model == nil {
		running += float64(j.measure.Txns+j.warmup.Txns) / j.measure.Rate
	}
	if j.model != nil {
		perAccess, running = 20*perAccess, 10*float64(j.config.Workers)*running
	}
	if j.Header.Durable {
		bytes, loading, perAccess = bytes*1.1+storeBytes, 5*bytes, 15*perAccess
	}
	if bytes > float64(p.memory) {
		limit := "this machine has free"
		if p.x.Given("memory-limit") {
			limit = "--memory-limit allows"
		}
		return fmt.Errorf("%s needs about %.1f GiB, and %s %.1f GiB; lower %s",
			j.Header.Workload, bytes/(1<<30), limit, float64(p.memory)/(1<<30), p.sizeFlags())
	}
	j.spare = p.memory - int64(bytes)
	const loadedPerSecond = 1.3e9
	seconds := loading/loadedPerSecond + 0.2 + accesses*perAccess.Seconds() + running
	j.Expected = time.Duration(min(seconds, 1e9) * float64(time.Second))
	return nil
}

// sizeFlags names the flags that may have made a job large.
func (p *planner) sizeFlags() (flags string) {
	d, _ := workload.Lookup(p.data.Workload) // it has been opened
	for i, o := range d.Options {
		if o.Kind == core.Int && (i == 0 || p.x.Given(o.Name)) {
			flags += fmt.Sprintf("--%s (%s), ", o.Name, p.params[o.Name])
		}
	}
	return flags + "--batch or --workers"
}
