package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/runner"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/durable"
	"github.com/contend-db/contend/internal/durable/epoch"
)

// stores gives each run its store: the folder itself for a single run, and a new
// one inside it for each run of a sweep.
type stores struct {
	dir    string
	single bool
	notify func(string)
}

func manifestOf(job *runner.Job) (durable.Manifest, error) {
	name := job.Header.Workload
	m := durable.Manifest{Data: durable.Describe(name, job.Stream().Schema()), Workload: name, Options: maps.Clone(job.Data.Options)}
	d, err := workload.Lookup(name)
	for _, o := range d.Options {
		if path, given := m.Options[o.Name]; given && o.Kind == core.Path {
			if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
				return m, fmt.Errorf("a store keeps a copy of the --%s file, so that must be a plain file", o.Name)
			}
			m.Inputs = append(m.Inputs, o.Name)
		}
	}
	return m, err
}

// check refuses a folder before anything has run.
func (s stores) check(jobs []*runner.Job) error {
	if len(jobs) == 0 {
		return nil
	}
	wanted, err := manifestOf(jobs[0])
	if err != nil {
		return err
	}
	found, err := durable.Inspect(s.dir)
	if s.single {
		return errors.Join(err, found.Fits(wanted))
	}
	if found != nil {
		return fmt.Errorf("%s is a store, and a sweep makes one for each run inside its folder; give another folder, or one --protocol with no lists, --repeat or --shard", s.dir)
	}
	entries, _ := os.ReadDir(s.dir) // Inspect has met any fault
	entries = slices.DeleteFunc(entries, func(entry os.DirEntry) bool { return durable.IsClutter(entry.Name()) })
	for _, entry := range entries {
		if _, inner := durable.Inspect(filepath.Join(s.dir, entry.Name())); inner != nil {
			return err
		}
	}
	if len(entries) == 0 {
		return err
	}
	return nil
}

// within reports whether a path, which may be empty, names dir or something in it.
func within(path, dir string) bool {
	inner, errInner := filepath.Abs(path)
	outer, errOuter := filepath.Abs(dir)
	relative, err := filepath.Rel(outer, inner)
	return path != "" && errors.Join(errInner, errOuter, err) == nil && filepath.IsLocal(relative)
}

// A checkedStore is the store of a run. It checks the data before it lets any file
// change, and tells the user what it found.
type checkedStore struct {
	*durable.Store
	job    *runner.Job
	notify func(string)
}

// Recover reads the store twice. The run's own engine can check its rows only after
// this returns, and by then the store is open for writing: to open it any later
// would put Pebble's recovery on the run's clock.
func (s checkedStore) Recover(ctx context.Context, put func(core.Key, []byte) error) (*epoch.Progress, error) {
	// A protocol with too little isolation may go on from the broken data that it left.
	if s.job.KeepsDataWhole() {
		_, err := checkStore(ctx, s.job.Stream(), s.Store)
		if err != nil && !errors.Is(err, durable.ErrHalfLoaded) {
			return nil, err
		}
	}
	p, err := s.Store.Recover(ctx, put)
	if err == nil && p != nil {
		s.notify(fmt.Sprintf("recovered the store, with %d commits", p.Commits))
	} else if err == nil && s.HalfLoaded {
		s.notify("the store is half-loaded; loading it afresh")
	}
	return p, err
}

func (s stores) open(job *runner.Job) (store runner.Store, dir string, err error) {
	dir = s.dir
	if !s.single {
		if dir, err = result.NewDir(s.dir, job.Name()); err != nil {
			return nil, "", err
		}
	}
	m, err := manifestOf(job)
	if err != nil {
		return nil, "", err
	}
	opened, err := durable.Open(dir, m, false)
	return checkedStore{opened, job, s.notify}, dir, err
}

// storeError makes damage a failure. Any other fault of a folder is bad input.
func storeError(err error) error {
	if err = fmt.Errorf("--store: %w", err); errors.Is(err, durable.ErrDamaged) {
		return failed(err)
	}
	return err
}
