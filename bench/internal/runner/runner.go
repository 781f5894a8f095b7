package runner

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/contend-db/contend/bench/internal/explain"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/budget"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/platform"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/topology"
)

// A Runner runs jobs, and keeps their files in a results folder.
type Runner struct {
	Dir string
	// Notify gets what the user should know and is no fault.
	Notify func(notice string)
	// Stores says where durable jobs keep their data.
	Stores Stores

	stream *feed.Stream    // whose pool is filled
	told   map[string]bool // the notices so far
	// ranOutOfMemory says that the last run was stopped for the room that it took.
	ranOutOfMemory bool
	// trialsAtOnce is how many of an explanation's further runs may go side by side.
	trialsAtOnce int
}

// Close releases the transactions of the last job.
func (r *Runner) Close() {
	if r.stream != nil {
		r.stream.Close()
	}
}

// Run runs a job. The result's Error says if the run hung, failed, stopped short or
// failed a check, and the sweep can then go on. An error is for what would spoil every
// run, such as Ctrl-C or a full disk. The result then counts for nothing.
func (r *Runner) Run(ctx context.Context, j *Job) (*result.Result, error) {
	res, watched, err := r.runOnce(ctx, j)
	if err == nil && res.Simulated && res.Explanation != nil && res.Error == "" && res.TxnPerSec > 0 {
		err = r.tryWithout(ctx, j, watched.Trials(), res)
	}
	return res, err
}

func (r *Runner) runOnce(ctx context.Context, j *Job) (res *result.Result, watched explain.Run, err error) {
	if r.stream != j.config.Stream {
		r.Close()
		r.stream = j.config.Stream
	}
	res = new(j.Header)
	res.Params, res.Notices = maps.Clone(res.Params), slices.Clone(res.Notices)
	config, dir := j.config, filepath.Join(r.Dir, "runs", j.Name())
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, watched, err
	}
	var cores *sim.Cores
	if j.model != nil {
		cores = j.newCores(res.Repeat)
		config.Scheduler = cores
	}
	watched = j.watch(&config, cores)
	config.Repeat = res.Repeat - 1
	if res.Durable {
		where, release, err := r.attach(j, &config, dir)
		if err != nil {
			return nil, watched, err
		}
		res.Store = &result.Store{Dir: where}
		defer func() { res.Error = joinText(res.Error, release()) }()
	}

	// Each run starts from fresh data, so that none inherits another's.
	defer debug.FreeOSMemory()
	began := time.Now()
	e, err := engine.Open(ctx, config)
	if err != nil {
		return res, watched, recordFailure(ctx, res, err)
	}
	defer e.Close()
	res.LoadSeconds = time.Since(began).Seconds()
	if res.Durable && j.KeepsDataWhole() && e.Progress().Commits > 0 {
		if err := interruptibly(ctx, e, e.Check); err != nil {
			return res, watched, fmt.Errorf("the recovered data fails its check: %w", err)
		}
	}
	if watched.Stats, err = r.run(ctx, e, j, dir, res); err != nil || watched.Stats == nil {
		return res, watched, err
	}
	if cores != nil && cores.Overslept() {
		r.notice(res, "a wait of %s is marked Unbounded but ended with none of its words written, so the simulated throughput is too low", res.Protocol)
	}
	return res, watched, r.saveWatched(j, watched, res)
}

// notice saves with a result how its run differed from its settings. The user is told once.
func (r *Runner) notice(res *result.Result, format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	res.Notices = append(res.Notices, text)
	r.tellOnce(text)
}

func (r *Runner) tellOnce(text string) {
	if r.told == nil {
		r.told = map[string]bool{}
	}
	if !r.told[text] {
		r.told[text] = true
		r.Notify(text)
	}
}

// recordFailure makes a run that could not be measured a failed result. It returns the error
// instead if the sweep cannot go on.
func recordFailure(ctx context.Context, res *result.Result, err error) error {
	_, ofFile := errors.AsType[*fs.PathError](err)
	_, ofStore := errors.AsType[storeError](err)
	if ctx.Err() != nil || ofFile || ofStore {
		return err
	}
	res.Started, res.Error, res.Files = time.Now().UTC(), err.Error(), result.Files{}
	return nil
}

// notePolicy records where the run was placed, and what of its policy had no effect.
func (r *Runner) notePolicy(e *engine.Engine, j *Job, stats *engine.Stats, res *result.Result) {
	if j.config.Policy.Affinity && stats != nil && stats.Plan != nil {
		r.notice(res, "--affinity has no effect on %s where it plans, since a plan says which worker runs what", res.Protocol)
	}
	if j.config.Index == index.Direct && len(res.OtherIndexes) > 0 {
		var others []string
		for _, name := range slices.Sorted(maps.Keys(res.OtherIndexes)) {
			others = append(others, name+" has "+res.OtherIndexes[name])
		}
		r.notice(res, "--index direct is for tables that have dense keys and are not scanned, so %s", strings.Join(others, ", "))
	}
	if stats != nil && stats.KeptOrder {
		r.notice(res, "--abort-buffer has no effect on %s where its plan has transactions run in order", res.Protocol)
	}
	if res.Simulated {
		r.noteSimulation(j, res)
		return
	}
	if granted, cores := machine.SlurmCPUs(), topology.This().Shape().Cores; granted > 0 && granted < cores {
		// Cores and not hyper-threads, since Slurm may be set up to count either.
		r.notice(res, "Slurm gave this job %d of the %d cores that it can run on, and did not bind it to them, "+
			"so it may share cores with other jobs; submit it with --exclusive", granted, cores)
	}
	res.Placement = new(result.Placement(e.Placement()))
	if why := res.Placement.NotPinned; why != "" && j.config.Policy.Pin != policy.PinAuto {
		r.notice(res, "the workers are not pinned: %s", why)
	}
	if why := res.Placement.NotInterleaved; why != "" {
		r.notice(res, "the tables are not interleaved over the NUMA nodes: %s", why)
	}
}

// noteSimulation says what a reader could take for something else in a simulated run.
func (r *Runner) noteSimulation(j *Job, res *result.Result) {
	if res.BeyondMachine {
		r.notice(res, "the model's machine has %d CPUs, so sockets that it does not have were added for %d workers", j.model.CPUs(), res.Workers)
	}
	if kind := j.hostProfile(); kind != "" && kind != "host" {
		r.notice(res, "this profile of a simulated run is of the simulator on this host; --profile cpu shows where the protocol's virtual time goes")
	}
}

// noteOverrun tells of a window that lasted far past its duration.
func (r *Runner) noteOverrun(what string, window engine.Window, stats *engine.Stats, res *result.Result) {
	if stats.Overrun != "" {
		r.notice(res, "%s lasted far past its %v, since %s", what, window.Duration, stats.Overrun)
	}
}

// noteEndOfStream corrects the settings of a run whose transactions ran out before its time.
func (r *Runner) noteEndOfStream(j *Job, stats *engine.Stats, res *result.Result) {
	if !stats.Exhausted || stats.Elapsed >= j.measure.Duration {
		return
	}
	txns := stats.Ended()
	r.notice(res, "the %s ended after %d transactions, before --duration %v; --loop replays it", res.Workload, txns, j.measure.Duration)
	delete(res.Params, "duration")
	res.Params["txns"] = result.Value(fmt.Sprint(txns))
}

func joinText(text string, err error) string {
	if err == nil {
		return text
	}
	return strings.TrimSpace(text + "\n" + err.Error())
}

// run measures, records and checks. It returns no statistics if the run has failed before it had any.
func (r *Runner) run(ctx context.Context, e *engine.Engine, j *Job, dir string, res *result.Result) (*engine.Stats, error) {
	files := path.Join("runs", j.Name())
	stats, stopped := r.measure(ctx, e, j, dir, res)
	r.ranOutOfMemory = errors.Is(stopped, budget.ErrMemory) || errors.Is(stopped, budget.ErrHistoryFull)
	r.notePolicy(e, j, stats, res)
	if stats == nil {
		return nil, recordFailure(ctx, res, stopped)
	}
	if s := res.Store; s != nil {
		s.Commits, s.Epochs, s.Rows, s.WaitedSeconds = e.Progress().Commits, stats.Epochs.Epochs, stats.Epochs.Rows, stats.Epochs.Waited.Seconds()
	}
	if errors.Is(stopped, budget.ErrHistoryFull) && j.measure.Txns == 0 {
		r.notice(res, "the run ended before its --duration, since %v", stopped)
		res.Params["duration"], stopped = "under "+res.Params["duration"], nil
	}
	r.noteEndOfStream(j, stats, res)
	r.noteOverrun("a run", j.measure, stats, res)
	fill(res, stats, j.config.Stream)
	res.Files.Histogram = path.Join(files, histogramFile)
	if err := writeHistograms(filepath.Join(dir, histogramFile), res, stats); err != nil {
		return nil, err
	}
	if res.Files.Profile != "" {
		res.Files.Profile = path.Join(files, res.Files.Profile)
	}

	fault, err := r.check(ctx, e, j, res)
	if err != nil {
		return nil, err
	}
	res.Error = joinText("", errors.Join(stopped, fault))
	return stats, nil
}

// measure warms up and runs the timed window. It returns statistics along with
// an error if the run stopped short with its data whole.
func (r *Runner) measure(ctx context.Context, e *engine.Engine, j *Job, dir string, res *result.Result) (*engine.Stats, error) {
	if err := e.Prepare(ctx); err != nil {
		return nil, err
	}
	runtime.GC() // so that the loading's garbage is not collected on the clock
	if j.warmsUp() {
		stats, err := e.Run(ctx, j.warmup)
		if err != nil {
			return stats, fmt.Errorf("in the warm-up: %w", err)
		}
		if txns := stats.Ended(); stats.Exhausted && txns != j.warmup.Txns {
			r.notice(res, "the warm-up ended with the %s, after %d transactions; --loop replays it", res.Workload, txns)
			res.Params["warmup"] = result.Value(fmt.Sprint(txns))
		}
		if j.warmsUpAsAsked {
			r.noteOverrun("a warm-up", j.warmup, stats, res)
		}
		if j.model == nil && !j.config.Record { // a history needs the memory more
			reserve(e, j, stats)
		}
	}
	profile, err := startProfile(j.hostProfile(), dir)
	if err != nil {
		return nil, err
	}
	began, waited, stuck := time.Now(), machine.CPUWait(), platform.StuckRuns() > 0
	stats, stopped := e.Run(ctx, j.measure)
	// A store's own threads compete with the workers, which is part of its cost.
	res.Disturbed = !res.Simulated && !res.Durable && disturbed(machine.CPUWait()-waited, time.Since(began), min(res.Workers, res.Machine.Cores))
	if stuck && !res.Simulated {
		res.Disturbed = true
		r.notice(res, "a worker of an earlier run is still stuck, and may take a core from the later runs")
	}
	if res.Files.Profile, err = profile.stop(); err != nil {
		return nil, errors.Join(stopped, err)
	}
	return stats, stopped
}

// disturbed reports whether threads waited for a core for a tenth of their time. A
// quiet machine has a few milliseconds of that in any run.
func disturbed(waited, took time.Duration, threads int) bool {
	return waited > 10*time.Millisecond+took*time.Duration(threads)/10
}

// reserve makes room for the run's inserts, by those of its warm-up.
func reserve(e *engine.Engine, j *Job, warmup *engine.Stats) {
	longer := float64(j.measure.Txns) / float64(max(warmup.Ended(), 1))
	if j.measure.Txns == 0 {
		longer = float64(j.measure.Duration) / float64(max(warmup.Elapsed, 1))
	}
	const faster = 1.6 // the warm-up has had to grow the tables as it went
	e.Reserve(faster*longer, float64(j.spare/2))
}
