package series

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/runner"
	"github.com/contend-db/contend/bench/internal/sweep"
)

// ReadExperiment reads the named file, or else that of the sweep being resumed.
func ReadExperiment(file string, flags sweep.Inputs, c console.Console) (sweep.Inputs, error) {
	if file != "" {
		return sweep.ReadFile(file)
	}
	out := flags["out"].Texts
	if len(out) != 1 || !slices.Contains(flags["resume"].Texts, "true") {
		return sweep.Inputs{}, nil
	}
	saved, err := sweep.SavedFile(out[0])
	if err != nil {
		return nil, err
	}
	file = filepath.Join(out[0], sweep.FileName)
	if saved != "" && saved != file {
		c.Tell("resuming the sweep in %s", saved)
		file = saved
	}
	if _, err := os.Stat(file); !errors.Is(err, fs.ErrNotExist) {
		return sweep.ReadFile(file)
	}
	if _, json := flags["json"]; len(flags) == 2 || len(flags) == 3 && json {
		return nil, fmt.Errorf("--resume: %s has nothing to resume, and no -f or setting says what to run", out[0])
	}
	return sweep.Inputs{}, nil
}

// skipFinished reads a folder's results, and drops their jobs. It refuses a folder
// that has runs of another sweep.
func (s *Series) skipFinished(dir string) (err error) {
	s.Results, err = result.Read(filepath.Join(dir, result.FileName), s.console.Tell)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := s.keepFormerModel(dir); err != nil {
		return err
	}
	saved, err := sweep.ReadSaved(dir)
	if err != nil {
		s.console.Tell("passing over the saved sweep: %v", err)
	}
	matcher := sweep.NewMatcher(s.x, saved)
	finished, strangers := matchResults(s.Results, s.Jobs, matcher)

	// A wider sweep is dealt out to its shards differently, so a shard may hold runs
	// that are now another's.
	if len(strangers) > 0 && s.x.Given("shard") && slices.Equal(saved["shard"].Texts, []string{s.x.Text("shard")}) {
		whole, err := runner.Jobs(s.x.Unsharded())
		if err != nil {
			return err
		}
		moved := len(strangers)
		_, strangers = matchResults(strangers, whole, matcher)
		if len(strangers) == 0 {
			s.console.Tell("%d runs in %s now belong to other shards, which will run them again; a report counts both", moved, dir)
		}
	}
	if len(strangers) > 0 {
		return fmt.Errorf("%s has a run of %s that is not part of this sweep; resume with the settings in its %s, or give another folder",
			dir, strangers[0].Protocol, sweep.FileName)
	}
	s.Jobs = slices.DeleteFunc(s.Jobs, func(job *runner.Job) bool { return finished[job.Header.ID] })
	if len(s.Jobs) == 0 {
		return nil
	}
	here := s.Jobs[0].Header.Machine
	if i := slices.IndexFunc(s.Results, func(r *result.Result) bool { return !r.Machine.SameBuild(here) }); i >= 0 {
		s.console.Tell("%s has runs of another build (%s), which are not compared with the new ones", dir, s.Results[i].Machine.Build())
	}
	return nil
}

// keepFormerModel goes on with the model that a folder's runs had, if its name now stands for another.
func (s *Series) keepFormerModel(dir string) (err error) {
	name := s.x.Text("model")
	former := costs.Former(name)
	if !s.x.On("simulate") || former == name || len(s.Results) == 0 || s.Results[0].SimulatedOn() != former {
		return nil
	}
	s.console.Tell("the runs in %s were simulated on --model %s, so the rest will be too", dir, former)
	if s.x, err = s.x.OnModel(former); err == nil {
		s.Jobs, err = runner.Jobs(s.x)
	}
	return err
}

// A runIdentity is what a run's id stands for, apart from its params.
type runIdentity struct {
	label, protocol, workload, index, modes string
	workers, repeat                         int
	seed                                    uint64
}

func identityOf(r *result.Result) runIdentity {
	return runIdentity{r.Label, r.Protocol, r.Workload, r.Index, strings.Join(r.Modes(), "+"), r.Workers, r.Repeat, r.Seed}
}

// matchResults returns the ids of the jobs that have a result, and the results that
// have no job.
func matchResults(results []*result.Result, jobs []*runner.Job, matcher *sweep.Matcher) (finished map[string]bool, strangers []*result.Result) {
	ids := map[string]bool{}
	byIdentity := map[runIdentity][]*runner.Job{}
	for _, job := range jobs {
		ids[job.Header.ID] = true
		identity := identityOf(&job.Header)
		byIdentity[identity] = append(byIdentity[identity], job)
	}
	finished = map[string]bool{}
	for _, r := range results {
		if ids[r.ID] {
			finished[r.ID] = true
			continue
		}
		candidates := byIdentity[identityOf(r)]
		same := func(job *runner.Job) bool {
			return !r.Machine.SameBuild(job.Header.Machine) && matcher.SameParams(r, &job.Header, job.Data)
		}
		if i := slices.IndexFunc(candidates, func(job *runner.Job) bool { return !finished[job.Header.ID] && same(job) }); i >= 0 {
			finished[candidates[i].Header.ID] = true
		} else if !slices.ContainsFunc(candidates, same) {
			strangers = append(strangers, r)
		}
	}
	return finished, strangers
}
