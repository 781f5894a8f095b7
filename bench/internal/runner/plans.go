package runner

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/sim"
)

// ErrNoPlanner is the error of Plans for a protocol that plans no batches.
var ErrNoPlanner = errors.New("it plans no batches")

type watchedPlanner struct {
	core.BatchPlanner
	see func(*core.Batch, *core.Plan)
}

func (w watchedPlanner) Plan(batch *core.Batch, plan *core.Plan) {
	w.BatchPlanner.Plan(batch, plan)
	w.see(batch, plan)
}

// Plans shows see each batch of the job with its plan. It times nothing, and the
// same job always gives the same plans. A core.Pacer is not asked for its steps.
func (j *Job) Plans(ctx context.Context, see func(*core.Batch, *core.Plan)) error {
	config := j.config
	config.Scheduler, config.Watchdog = sim.Serial{}, 0
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := j.config.Protocol.Setup(env)
		if err == nil && instance.Planner == nil {
			err = ErrNoPlanner
		}
		instance.Planner = watchedPlanner{instance.Planner, see}
		return instance, err
	}
	e, err := engine.Open(ctx, config)
	if err != nil {
		return err
	}
	defer e.Close()
	_, err = e.Run(ctx, j.measure)
	return err
}

// Shorten makes a job measure no more than so many transactions.
func (j *Job) Shorten(txns int64) { j.measure.Txns = min(j.measure.Txns, txns) }

// RunUnsaved runs jobs for their results alone, and leaves no files.
func RunUnsaved(ctx context.Context, jobs []*Job) (results []*result.Result, err error) {
	dir, err := os.MkdirTemp("", "contend")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	r := Runner{Dir: dir, Notify: func(string) {}}
	defer r.Close()
	err = r.RunAll(ctx, jobs, func(*Job) {}, func(res *result.Result) error {
		results = append(results, res)
		return nil
	})
	return results, err
}

// Margin runs the jobs of two protocols again, as another repeat of so many transactions. It
// returns the first one's throughput over the second one's.
func Margin(ctx context.Context, jobs []*Job, protocols [2]string, txns int64, repeat int) (float64, error) {
	var pair []*Job
	for _, protocol := range protocols {
		job := *jobs[slices.IndexFunc(jobs, func(j *Job) bool { return j.Header.Protocol == protocol })]
		job.Header.Repeat = repeat
		job.Shorten(txns)
		pair = append(pair, &job)
	}
	results, err := RunUnsaved(ctx, pair)
	if err != nil {
		return 0, err
	}
	for _, r := range results {
		if r.Error != "" {
			return 0, fmt.Errorf("%s failed in repeat %d: %s", r.Protocol, repeat, r.Error)
		}
	}
	return results[0].TxnPerSec / results[1].TxnPerSec, nil
}
