package artifact

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/contend-db/contend/bench/internal/costs"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/runner"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/internal/printable"
)

// An experiment is one sweep, whatever shards it ran in.
type experiment struct {
	Name      string
	Runs      int
	Time      time.Duration
	Simulated bool
	Durable   bool

	x       *sweep.Experiment
	results []*result.Result
}

func readSweep(dir string) (*sweep.Experiment, error) {
	file, err := sweep.SavedFile(dir)
	if err != nil {
		return nil, err
	}
	if file == "" {
		return nil, fmt.Errorf("%s has no %s, so its runs cannot be repeated", dir, sweep.FileName)
	}
	inputs, err := sweep.ReadFile(file)
	if err != nil {
		return nil, err
	}
	return sweep.New(inputs)
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9_]+`)

// findExperiments lists the sweeps in the order in which they were run, which the script keeps.
func (p *pack) findExperiments() error {
	bySettings, names := map[string]*experiment{}, map[string]bool{}
	p.runs.Folders = slices.DeleteFunc(p.runs.Folders, func(f sweep.Folder) bool { return len(f.Results) == 0 })
	for _, folder := range p.runs.Folders {
		x, err := readSweep(folder.Dir)
		if err != nil {
			return err
		}
		x = x.Unsharded()
		settings, err := x.FileWith(machine.Machine{}, filepath.Abs)
		if err != nil {
			return err
		}
		e := bySettings[string(settings)]
		if e == nil {
			absolute, _ := filepath.Abs(folder.Dir) // it has been read
			e = &experiment{Name: "study", x: x, Simulated: x.On("simulate"), Durable: x.Given("store")}
			if name := strings.Trim(unsafeInName.ReplaceAllString(filepath.Base(absolute), "-"), "-"); name != "" {
				e.Name = name
			}
			for names[strings.ToLower(e.Name)] || e.Name == "report" {
				e.Name += "-2"
			}
			names[strings.ToLower(e.Name)], bySettings[string(settings)], p.Experiments = true, e, append(p.Experiments, e)
		}
		e.results = append(e.results, folder.Results...)
	}
	slices.SortStableFunc(p.Experiments, func(a, b *experiment) int { return a.results[0].Started.Compare(b.results[0].Started) })
	return nil
}

func (p *pack) addExperiments() error {
	if err := p.findExperiments(); err != nil {
		return err
	}
	models := map[string]bool{}
	for _, e := range p.Experiments {
		if e.x.Text("trace") == "-" {
			return fmt.Errorf("%s read its trace from standard input; run it from a file, which can be packed", e.Name)
		}
		jobs, err := runner.Jobs(e.x)
		if err == nil {
			err = checkInputs(e.results, jobs)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", e.Name, err)
		}
		e.Runs, e.Time = len(jobs), runner.NewForecast(jobs).Total()
		spelled, others := spellOut(e.x, jobs)
		text, err := p.fileOf(spelled, e.results[0], "experiments")
		if err != nil {
			return err
		}
		p.add("experiments/"+e.Name+".toml", append([]byte(printable.Lines(others)), text...))
		if name := e.results[0].SimulatedOn(); costs.IsBuiltIn(name) && !models[name] {
			models[name] = true
			if err := p.addBuiltInModel(name); err != nil {
				return err
			}
		}
	}
	return nil
}

// addBuiltInModel is for readers. The runs use the one in the source.
func (p *pack) addBuiltInModel(name string) error {
	model, err := costs.Read(name)
	if err != nil {
		return err
	}
	text, err := costs.TextOn(model, "the built-in model "+name)
	p.add("models/"+name+".toml", text)
	return err
}

// checkInputs refuses a trace or a model that is not what the runs had.
func checkInputs(results []*result.Result, jobs []*runner.Job) error {
	now := map[[2]string]bool{}
	for _, job := range jobs {
		for name, value := range job.Header.Params {
			now[[2]string{name, string(value)}] = true
		}
	}
	for _, r := range results {
		for name, value := range r.Params {
			if input, isDigest := strings.CutSuffix(name, "-digest"); (isDigest || name == "model") && !now[[2]string{name, string(value)}] {
				return fmt.Errorf("its %s has changed since it ran, so the pack would not give its results", input)
			}
		}
	}
	return nil
}

// inEffect lists each job's settings, with those that results leave out. The model goes by its name.
func inEffect(jobs []*runner.Job) (all []result.Settings) {
	for _, job := range jobs {
		settings := job.Header.Settings()
		if maps.Copy(settings, sweep.Omitted(&job.Header)); job.Header.Simulated {
			settings["model"] = job.Header.Model
		}
		all = append(all, settings)
	}
	return all
}

// spellOut gives the experiment the value in effect of each setting that it leaves to its default. A
// setting is added only if the runs stay the same. One that follows from others, as the batch does from
// the workers, is listed in the comments that spellOut also returns.
func spellOut(x *sweep.Experiment, jobs []*runner.Job) (spelled *sweep.Experiment, comments string) {
	want, values := inEffect(jobs), map[string][]string{}
	for _, s := range sweep.All() {
		for _, settings := range want {
			if list := values[s.Name]; settings[s.Name] != "" && x.Text(s.Name) == "" {
				ordered.Add(&list, settings[s.Name])
				values[s.Name] = list
			}
		}
	}
	add := func(names ...string) bool {
		more := sweep.Inputs{}
		for _, name := range names {
			more.Set(name, values[name]...)
		}
		fuller, err := x.With(more)
		if err != nil {
			return false
		}
		jobs, err := runner.Jobs(fuller)
		if err != nil || !slices.EqualFunc(inEffect(jobs), want, maps.Equal) {
			return false
		}
		x = fuller
		return true
	}
	// A batch that is given is not the same setting as one that follows the workers, even at one size.
	plain := slices.DeleteFunc(slices.Sorted(maps.Keys(values)), func(name string) bool { return len(values[name]) > 1 || name == "batch" })
	if !add(plain...) {
		plain = slices.DeleteFunc(plain, func(name string) bool { return !add(name) })
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(plain, name) {
			comments += fmt.Sprintf("# %s follows from the other settings, and is %s.\n", name, strings.Join(values[name], " or "))
		}
	}
	return x, comments
}

// fileOf returns an experiment's file for a folder of the pack, and packs the inputs that it names.
func (p *pack) fileOf(x *sweep.Experiment, run *result.Result, folder string) ([]byte, error) {
	origin := run.Machine
	origin.Host = ""
	top := strings.Repeat("../", strings.Count(folder, "/")+1)
	return x.FileWith(origin, func(file string) (string, error) {
		if file == x.Text("store") {
			return top + "store", nil
		}
		place, err := p.addInput(file)
		return top + place, err
	})
}

// addInput keeps a file's name, which results record.
func (p *pack) addInput(file string) (place string, err error) {
	if file, err = filepath.Abs(file); err != nil || p.inputs[file] != "" {
		return p.inputs[file], err
	}
	if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() {
		return "", errors.Join(fmt.Errorf("the input %s is no plain file, so it cannot be packed", file), err)
	}
	place = path.Join("inputs", filepath.Base(file))
	if slices.Contains(slices.Collect(maps.Values(p.inputs)), place) {
		place = path.Join("inputs", fmt.Sprint(len(p.inputs)), filepath.Base(file))
	}
	p.inputs[file], p.items = place, append(p.items, item{name: place, from: file})
	return place, nil
}
