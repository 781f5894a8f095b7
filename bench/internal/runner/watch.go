package runner

import (
	"bytes"
	"context"
	"math"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/contend-db/contend/bench/internal/explain"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/account"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/observe"
	"github.com/contend-db/contend/internal/sim"
)

// This file has the three ways to watch a run: an explanation, a timeline, and a profile in virtual time.

const virtualProfileFile = "cpu.pprof"

func (j *Job) profilesVirtualTime() bool {
	return j.model != nil && j.Header.Params["profile"] == "cpu"
}

// newCores returns the virtual cores of a job, with the timing of some repeat.
func (j *Job) newCores(repeat int) *sim.Cores {
	cores := sim.NewCores(j.model)
	cores.Vary(j.Header.Seed, repeat)
	return cores
}

// watch sets a run up to be watched as its job asks. cores is nil for a real run.
func (j *Job) watch(config *engine.Config, cores *sim.Cores) explain.Run {
	watched := explain.Run{Stream: config.Stream}
	if !j.explains && j.Timeline == nil && !j.profilesVirtualTime() {
		return watched
	}
	var spans int
	if j.Timeline != nil {
		spans = j.Timeline.SpansEach(config.Workers)
	}
	watched.Observed = observe.New(config.Workers, spans)
	config.Observer = watched.Observed
	if cores != nil && (j.explains || j.profilesVirtualTime()) {
		watched.Ledger = account.New(account.Config{Run: watched.Observed, Profile: j.profilesVirtualTime(), OnlyProfiles: !j.explains})
		cores.KeepLedger(watched.Ledger)
	}
	return watched
}

// saveWatched keeps what was seen of a run that has been measured.
func (r *Runner) saveWatched(j *Job, watched explain.Run, res *result.Result) error {
	res.Observed = watched.Observed != nil && !res.Simulated
	if j.Timeline != nil {
		j.Timeline.Set(watched.Observed, watched.Stream)
	}
	if j.explains {
		res.Explanation = watched.Explanation()
	}
	if !j.profilesVirtualTime() {
		return nil
	}
	var profile bytes.Buffer
	if err := watched.WriteProfile(&profile, res.Protocol, res.Model); err != nil {
		return err
	}
	res.VirtualProfile, res.Files.Profile = true, path.Join("runs", j.Name(), virtualProfileFile)
	return os.WriteFile(filepath.Join(r.Dir, res.Files.Profile), profile.Bytes(), 0o666)
}

// controls is how many runs with other timing show the noise of a simulated run.
const controls = 2

// tryWithout finds what would help, by running a simulated job again. The only error is that of ctx.
func (r *Runner) tryWithout(ctx context.Context, j *Job, trials []explain.Trial, res *result.Result) error {
	x := res.Explanation
	reruns := append(trials, make([]explain.Trial, controls)...)
	var taken atomic.Int64
	var group errgroup.Group
	for lane := range max(r.trialsAtOnce, 1) {
		group.Go(func() error {
			stream := j.Stream()
			if lane > 0 { // a stream serves one run at a time
				stream = stream.Clone()
				defer stream.Close()
			}
			for i := int(taken.Add(1)) - 1; i < len(reruns) && ctx.Err() == nil; i = int(taken.Add(1)) - 1 {
				throughput, err := j.rerun(ctx, stream, reruns[i], j.Header.Repeat+max(i+1-len(trials), 0))
				if reruns[i].Help.SpeedUp = throughput / res.TxnPerSec; err != nil {
					reruns[i].Help.Error, _, _ = strings.Cut(err.Error(), "\n")
				}
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, t := range reruns {
		if i < len(trials) {
			x.Helps = append(x.Helps, t.Help)
		} else if t.Help.Error == "" {
			x.Noise = max(x.Noise, math.Abs(t.Help.SpeedUp-1))
		}
	}
	explain.Rank(x.Helps)
	return nil
}

// rerun returns the throughput of a trial, with the timing of some repeat.
func (j *Job) rerun(ctx context.Context, stream *feed.Stream, trial explain.Trial, repeat int) (float64, error) {
	config, cores := j.config, j.newCores(repeat)
	config.Stream, config.Scheduler, config.Repeat, config.Record = stream, cores, repeat-1, false
	if trial.Waiver != (account.Waiver{}) {
		config.Observer = observe.New(config.Workers, 0)
		cores.KeepLedger(account.New(account.Config{Run: config.Observer, Waiver: trial.Waiver, OnlyWaives: true}))
	}
	if trial.Bare {
		config.Protocol = core.Definition{Name: "bare", Unsafe: true, Setup: func(core.Env) (core.Instance, error) {
			return core.Instance{New: func(core.Worker) core.Protocol { return new(core.InPlace) }}, nil
		}}
	}
	e, err := engine.Open(ctx, config)
	if err != nil {
		return 0, err
	}
	defer e.Close()
	if j.warmsUp() {
		if _, err := e.Run(ctx, j.warmup); err != nil {
			return 0, err
		}
	}
	stats, err := e.Run(ctx, j.measure)
	if err != nil {
		return 0, err
	}
	return float64(stats.Commits) / max(stats.Elapsed, 1).Seconds(), nil
}
