package runner

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/feed"
)

// A simulated run takes one host core, and its result does not depend on what else the host
// does. So several run side by side, as many as there are cores and as seem to fit in memory.
//
// A run's memory can grow past its estimate, and no run knows what the others take. So if
// the process nears its limit, the runs that are not saved yet are dropped, and start again
// half as many at a time. A run fails for lack of memory only when it has all of it.

var errCrowded = errors.New("the runs do not fit in memory side by side")

const memoryCheckInterval = 10 * time.Millisecond

// RunAll runs the jobs of one experiment. It calls next before it waits for a job, and save
// with the job's result, in the jobs' order and on the caller's goroutine. It goes on past a
// result with an Error, as Run describes.
func (r *Runner) RunAll(ctx context.Context, jobs []*Job, next func(*Job), save func(*result.Result) error) error {
	r.trialsAtOnce = room(jobs) / sideBySide(jobs)
	for width := sideBySide(jobs); width > 1; width /= 2 {
		saved, err := r.runSideBySide(ctx, jobs, width, next, save)
		if !errors.Is(err, errCrowded) {
			return err
		}
		jobs, r.trialsAtOnce = jobs[saved:], 1
	}
	for _, j := range jobs {
		next(j)
		res, err := r.Run(ctx, j)
		if err != nil {
			return j.blame(err)
		}
		if err := save(res); err != nil {
			return err
		}
	}
	return nil
}

func (j *Job) blame(err error) error {
	return fmt.Errorf("%s on %s: %w", j.Header.Protocol, j.Header.Workload, err)
}

// sideBySide returns how many of the jobs may run at once.
func sideBySide(jobs []*Job) int { return min(room(jobs), max(len(jobs), 1)) }

// room returns how many runs like the jobs' may go at once.
func room(jobs []*Job) int {
	width := int64(runtime.GOMAXPROCS(0))
	for _, j := range jobs {
		if j.model == nil || j.hostProfile() != "" {
			return 1 // a profile is of the whole process
		}
		need := j.config.MemoryLimit - j.spare
		width = min(width, j.config.MemoryLimit/(need+need/2))
	}
	return int(max(width, 1))
}

// An ending is what Run returned.
type ending struct {
	res *result.Result
	err error
}

// runSideBySide returns how many of the jobs it saved.
func (r *Runner) runSideBySide(ctx context.Context, jobs []*Job, width int, next func(*Job), save func(*result.Result) error) (int, error) {
	ctx, stop := context.WithCancelCause(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop(nil)

	endings := make([]chan ending, len(jobs))
	for i := range endings {
		endings[i] = make(chan ending, 1)
	}
	var taken atomic.Int64
	for range width {
		running.Go(func() {
			own := sideRunner{Runner: Runner{Dir: r.Dir, Notify: func(string) {}, trialsAtOnce: r.trialsAtOnce}}
			defer own.Close()
			for i := taken.Add(1) - 1; i < int64(len(jobs)); i = taken.Add(1) - 1 {
				endings[i] <- own.runClone(ctx, jobs[i])
			}
		})
	}
	if len(jobs) > 0 {
		running.Go(func() { watchMemory(ctx, jobs[0].config.MemoryLimit, stop) })
	}

	for i, j := range jobs {
		next(j)
		end := <-endings[i]
		if end.err != nil && errors.Is(context.Cause(ctx), errCrowded) {
			return i, errCrowded
		}
		if end.err != nil {
			return i, j.blame(end.err)
		}
		for _, notice := range end.res.Notices[len(j.Header.Notices):] {
			r.tellOnce(notice)
		}
		if err := save(end.res); err != nil {
			return i, err
		}
	}
	return len(jobs), nil
}

// A sideRunner runs jobs on clones of their streams, since a stream serves one run at a time.
type sideRunner struct {
	Runner
	original, clone *feed.Stream
}

func (r *sideRunner) runClone(ctx context.Context, j *Job) ending {
	if err := ctx.Err(); err != nil {
		return ending{err: err}
	}
	if r.original != j.Stream() {
		r.original, r.clone = j.Stream(), j.Stream().Clone()
	}
	own := *j
	own.config.Stream = r.clone
	res, err := r.Run(ctx, &own)
	if err == nil && r.ranOutOfMemory {
		err = errCrowded
	}
	return ending{res, err}
}

func watchMemory(ctx context.Context, limit int64, stop context.CancelCauseFunc) {
	ticker := time.NewTicker(memoryCheckInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if machine.ResidentBytes() > limit-limit/8 {
				stop(errCrowded)
			}
		}
	}
}
