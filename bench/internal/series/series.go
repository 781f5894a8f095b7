// Package series takes an experiment's runs into a results folder, and resumes one that was cut off.
package series

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/runner"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/tracefile"
)

// A Series is the runs of one experiment. Open it, and then Run it.
type Series struct {
	Jobs    []*runner.Job    // still to run
	Results []*result.Result // all that the folder has
	Folder  *result.Folder

	console console.Console
	x       *sweep.Experiment
	lock    *result.Lock
	stores  runner.Stores
	bar     *progressbar.ProgressBar
}

// New checks an experiment's runs and its store, and writes nothing.
func New(x *sweep.Experiment, c console.Console) (*Series, error) {
	jobs, err := runner.Jobs(x)
	if err != nil {
		return nil, err
	}
	told := map[string]bool{}
	for _, job := range jobs {
		for _, notice := range job.Stream().Schema().Notices {
			if !told[notice] {
				told[notice] = true
				c.Tell("%s", notice)
			}
		}
	}
	where := runner.Stores{Dir: x.Text("store"), Single: len(jobs) == 1 && !x.Given("shard")}
	if x.Given("store") {
		if err := where.Check(jobs); err != nil {
			return nil, fmt.Errorf("--store: %w", err)
		}
		if where.Single && within(x.Text("out"), where.Dir) {
			return nil, errors.New("--out is in the folder of --store, which holds nothing else; give each its own")
		}
	}
	return &Series{Jobs: jobs, console: c, x: x, stores: where}, nil
}

// within reports whether a path, which may be empty, names dir or something in it.
func within(path, dir string) bool {
	inner, errInner := filepath.Abs(path)
	outer, errOuter := filepath.Abs(dir)
	relative, err := filepath.Rel(outer, inner)
	return path != "" && errors.Join(errInner, errOuter, err) == nil && filepath.IsLocal(relative)
}

// Open locks and opens the results folder, or a new one if dir is empty.
func (s *Series) Open(dir string, resume bool) (err error) {
	if dir == "" {
		if dir, err = result.DatedDir(""); err != nil {
			return err
		}
	}
	// The lock comes first, or another run could finish jobs after they were read as missing.
	if s.lock, err = result.LockDir(dir, s.console.Tell); err != nil {
		return err
	}
	if resume {
		if err := s.skipFinished(dir); err != nil {
			return err
		}
	}
	if s.Folder, err = result.Open(dir, resume); err != nil {
		return err
	}
	return s.x.Save(s.Folder, machine.This())
}

// Announce tells how many runs there are to go, and about how long they will take.
func (s *Series) Announce() {
	total := runner.NewForecast(s.Jobs).Total()
	if len(s.Results) > 0 {
		s.console.Tell("%d runs are done; %d to go, in about %v", len(s.Results), len(s.Jobs), total)
	} else if len(s.Jobs) != 1 {
		s.console.Tell("%d runs, in about %v", len(s.Jobs), total)
	} else if total > 10*time.Second {
		s.console.Tell("1 run, in about %v", total)
	}
}

// notify prints a message in the middle of the runs.
func (s *Series) notify(message string) {
	_ = s.bar.Clear() // progress is a courtesy, here and below
	s.console.Tell("%s", message)
}

// Run runs the jobs and closes the folder. It goes on past a run that fails.
func (s *Series) Run(ctx context.Context) (err error) {
	s.bar = s.console.ProgressBar(len(s.Jobs))
	r := runner.Runner{Dir: s.Folder.Dir, Notify: s.notify, Stores: s.stores}
	defer func() {
		r.Close()
		_ = s.bar.Clear()
		err = console.Failed(errors.Join(err, s.Folder.Close()))
		s.lock.Release()
	}()
	var current *runner.Job
	describe := func(job *runner.Job) {
		current = job
		s.bar.Describe(fmt.Sprintf("%-16s", job.Header.Protocol))
	}
	forecast, began := runner.NewForecast(s.Jobs), time.Now()
	err = r.RunAll(ctx, s.Jobs, describe, func(res *result.Result) error {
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
	bad := slices.DeleteFunc(slices.Clone(s.Results), func(r *result.Result) bool { return r.Error == "" })
	if len(bad) > 0 {
		return fmt.Errorf("%d of %d runs failed", len(bad), len(s.Results))
	}
	return nil
}

func (s *Series) save(r *result.Result) error {
	line, err := s.Folder.Add(r)
	if err != nil {
		return fmt.Errorf("saving the result: %w", err)
	}
	s.Results = append(s.Results, r)
	if r.Error != "" {
		s.notify(fmt.Sprintf("%s on %s: %s", r.Protocol, r.Workload, r.Error))
	}
	if r.Files.Counterexample != "" {
		s.notify("the counterexample is drawn in " + filepath.Join(s.Folder.Dir, r.Files.Counterexample))
	}
	if !s.x.On("json") {
		return nil
	}
	_ = s.bar.Clear()
	_, err = s.console.Out.Write(line)
	return err
}

// savedTxns is the length of a trace that is saved from a run of no set length.
const savedTxns = 100_000

// SaveTrace writes the transactions that the runs share to a new file.
func (s *Series) SaveTrace(ctx context.Context, path string) error {
	if len(s.Jobs) == 0 || slices.ContainsFunc(s.Jobs, func(j *runner.Job) bool { return j.Stream() != s.Jobs[0].Stream() }) {
		return errors.New("a trace holds one stream, so give one value for --seed, --txns and each of the workload's flags")
	}
	txns := cmp.Or(s.Jobs[0].Txns(), s.Jobs[0].Stream().Schema().Length, savedTxns)
	if err := tracefile.Save(ctx, path, s.Jobs[0].Stream(), txns); err != nil {
		return err
	}
	s.console.Tell("saved the first %d transactions in %s", txns, path)
	return nil
}

// A Part is one of several experiments that share a results folder.
type Part struct {
	// Name is that of its own folder in there.
	Name   string
	Inputs sweep.Inputs
}

// RunParts checks all the parts, and then runs each into a folder of its own. flags has
// --out and --resume. Without --out, the new folder's name starts with name.
func RunParts(ctx context.Context, name string, parts []Part, flags sweep.Inputs, c console.Console) (dir string, results []*result.Result, err error) {
	dir, resume := strings.Join(flags["out"].Texts, ""), slices.Contains(flags["resume"].Texts, "true")
	if resume && dir == "" {
		return "", nil, errors.New("--resume needs --out, the folder of the runs to resume")
	}
	all := make([]*Series, len(parts))
	for i, part := range parts {
		x, err := sweep.New(part.Inputs)
		if err == nil {
			all[i], err = New(x, c)
		}
		if err != nil {
			return "", nil, fmt.Errorf("%s: %w", part.Name, err)
		}
	}
	if dir == "" {
		if dir, err = result.DatedDir(name + "-"); err != nil {
			return "", nil, err
		}
	}
	lock, err := result.LockDir(dir, c.Tell)
	if err != nil {
		return "", nil, fmt.Errorf("--out: %w", err)
	}
	defer lock.Release()
	var jobs []*runner.Job
	for i, s := range all {
		if err := s.Open(filepath.Join(dir, parts[i].Name), resume); err != nil {
			return "", nil, fmt.Errorf("--out: %w", err)
		}
		jobs = append(jobs, s.Jobs...)
	}
	c.Tell("%d runs, in about %v; if they are cut off, go on with --resume --out %s", len(jobs), runner.NewForecast(jobs).Total(), console.ShellWord(dir))
	for _, s := range all {
		if err := s.Run(ctx); err != nil {
			return "", nil, err
		}
		results = append(results, s.Results...)
	}
	return dir, results, nil
}
