package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/runner"
	"github.com/contend-db/contend/bench/internal/sweep"
)

// A series takes an experiment's runs into a results folder.
type series struct {
	cmd     *cobra.Command
	x       *sweep.Experiment
	jobs    []*runner.Job // still to run
	folder  *result.Folder
	lock    *result.Lock
	results []*result.Result // all that the folder has
	stores  stores
	bar     *progressbar.ProgressBar
}

func newSeries(cmd *cobra.Command, x *sweep.Experiment) (*series, error) {
	jobs, err := runner.Jobs(x)
	told := map[string]bool{}
	for _, job := range jobs {
		for _, notice := range job.Stream().Schema().Notices {
			if !told[notice] {
				told[notice] = true
				tell(cmd, "%s", notice)
			}
		}
	}
	s := &series{cmd: cmd, x: x, jobs: jobs}
	s.stores = stores{dir: x.Text("store"), single: len(jobs) == 1 && !x.Given("shard"), notify: s.notify}
	if err == nil && x.Given("store") {
		if err = s.stores.check(jobs); err != nil {
			err = storeError(err)
		} else if s.stores.single && within(x.Text("out"), s.stores.dir) {
			err = errors.New("--out is in the folder of --store, which holds nothing else; give each its own")
		}
	}
	return s, err
}

// open locks and opens the results folder, or a new one if dir is empty.
func (s *series) open(dir string, resume bool) (err error) {
	if dir == "" {
		if dir, err = result.NewDir("results", time.Now().Format("20060102-150405")); err != nil {
			return err
		}
	}
	// The lock comes first, or another run could finish jobs after they were read as missing.
	if s.lock, err = lockDir(s.cmd, dir); err != nil {
		return err
	}
	if resume {
		if err := s.skipFinished(dir); err != nil {
			return err
		}
	}
	if s.folder, err = result.Open(dir, resume); err != nil {
		return err
	}
	return s.x.Save(s.folder, machine.This())
}

func lockDir(cmd *cobra.Command, dir string) (*result.Lock, error) {
	return result.LockDir(dir, func(message string) { tell(cmd, "%s", message) })
}

func readResults(cmd *cobra.Command, path string) ([]*result.Result, error) {
	results, cut, err := result.Read(path)
	if cut {
		tell(cmd, "%s: the last line is cut off, and is left out", path)
	}
	return results, err
}

func (s *series) announce() {
	total := runner.NewForecast(s.jobs).Total()
	if len(s.results) > 0 {
		tell(s.cmd, "%d runs are done; %d to go, in about %v", len(s.results), len(s.jobs), total)
	} else if len(s.jobs) != 1 {
		tell(s.cmd, "%d runs, in about %v", len(s.jobs), total)
	} else if total > 10*time.Second {
		tell(s.cmd, "1 run, in about %v", total)
	}
}

// notify prints a message in the middle of the runs.
func (s *series) notify(message string) {
	_ = s.bar.Clear() // progress is a courtesy, here and below
	tell(s.cmd, "%s", message)
}

// newProgressBar returns a bar that shows only on a terminal. It is drawn between real runs
// only, so it takes no time from them.
func newProgressBar(cmd *cobra.Command, steps int) *progressbar.ProgressBar {
	stderr, _ := cmd.ErrOrStderr().(*os.File)
	return progressbar.NewOptions(max(steps, 1), progressbar.OptionSetWriter(cmd.ErrOrStderr()),
		progressbar.OptionSetVisibility(stderr != nil && term.IsTerminal(int(stderr.Fd()))),
		progressbar.OptionShowCount(), progressbar.OptionSetWidth(24), progressbar.OptionClearOnFinish())
}

// run runs the jobs and closes the folder. It goes on past a run that fails.
func (s *series) run() (err error) {
	s.bar = newProgressBar(s.cmd, len(s.jobs))
	r := runner.Runner{Dir: s.folder.Dir, Notify: s.notify, OpenStore: s.stores.open}
	defer func() {
		r.Close()
		_ = s.bar.Clear()
		err = failed(errors.Join(err, s.folder.Close()))
		s.lock.Release()
	}()
	var current *runner.Job
	describe := func(job *runner.Job) {
		current = job
		s.bar.Describe(fmt.Sprintf("%-16s", job.Header.Protocol))
	}
	forecast, began := runner.NewForecast(s.jobs), time.Now()
	err = r.RunAll(s.cmd.Context(), s.jobs, describe, func(res *result.Result) error {
		if err := s.save(res); err != nil {
			return err
		}
		if left := forecast.Done(current, time.Since(began)); left > 0 {
			s.notify(fmt.Sprintf("these runs are slower than was guessed; the rest will take about %v", left))
		}
		_ = s.bar.Add(1)
		return nil
	})
	if err != nil {
		return err
	}
	bad := slices.DeleteFunc(slices.Clone(s.results), func(r *result.Result) bool { return r.Error == "" })
	if len(bad) > 0 {
		return fmt.Errorf("%d of %d runs failed", len(bad), len(s.results))
	}
	return nil
}

func (s *series) save(r *result.Result) error {
	line, err := s.folder.Add(r)
	if err != nil {
		return fmt.Errorf("saving the result: %w", err)
	}
	s.results = append(s.results, r)
	if r.Error != "" {
		s.notify(fmt.Sprintf("%s on %s: %s", r.Protocol, r.Workload, r.Error))
	}
	if r.Files.Counterexample != "" {
		s.notify("the counterexample is drawn in " + filepath.Join(s.folder.Dir, r.Files.Counterexample))
	}
	if !s.x.On("json") {
		return nil
	}
	_ = s.bar.Clear()
	_, err = s.cmd.OutOrStdout().Write(line)
	return failed(err)
}
