package runner

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/stores"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/durable"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/engine"
)

// Stores gives each run its store: the folder itself for a single run, and a new
// one inside it for each run of a sweep.
type Stores struct {
	Dir    string
	Single bool
}

func manifestOf(job *Job) (durable.Manifest, error) {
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

// Check refuses a folder before anything has run.
func (s Stores) Check(jobs []*Job) error {
	if len(jobs) == 0 {
		return nil
	}
	wanted, err := manifestOf(jobs[0])
	if err != nil {
		return err
	}
	found, err := durable.Inspect(s.Dir)
	if s.Single {
		return errors.Join(err, found.Fits(wanted))
	}
	if found != nil {
		return fmt.Errorf("%s is a store, and a sweep makes one for each run inside its folder; give another folder, or one --protocol with no lists, --repeat or --shard", s.Dir)
	}
	entries, _ := os.ReadDir(s.Dir) // Inspect has met any fault
	entries = slices.DeleteFunc(entries, func(entry os.DirEntry) bool { return durable.IsClutter(entry.Name()) })
	for _, entry := range entries {
		if _, inner := durable.Inspect(filepath.Join(s.Dir, entry.Name())); inner != nil {
			return err
		}
	}
	if len(entries) == 0 {
		return err
	}
	return nil
}

// acknowledgedFile gets the store's count of commits each time that more of them
// become durable. After a kill it shows what the store must still have.
const acknowledgedFile = "acknowledged.log"

// attach opens a job's store for a configuration.
func (r *Runner) attach(j *Job, config *engine.Config, dir string) (path string, release func() error, err error) {
	path = r.Stores.Dir
	if !r.Stores.Single {
		if path, err = result.NewDir(path, j.Name()); err != nil {
			return "", nil, err
		}
	}
	m, err := manifestOf(j)
	if err != nil {
		return "", nil, err
	}
	store, err := durable.Open(path, m, false)
	if err != nil {
		return "", nil, err
	}
	log, err := os.Create(filepath.Join(dir, acknowledgedFile))
	if err != nil {
		return "", nil, errors.Join(err, store.Close())
	}
	config.Durability.Store = checkedStore{store, j, r.Notify}
	config.Durability.Acknowledge = func(p epoch.Progress) error {
		_, err := fmt.Fprintln(log, p.Commits)
		return err
	}
	return path, func() error { return errors.Join(store.Close(), log.Close()) }, nil
}

// A storeError is a failure of the store. It ends a sweep, where a protocol's failure ends
// only its own run.
type storeError struct{ error }

func (e storeError) Unwrap() error { return e.error }

func mark(err error) error {
	if err != nil {
		return storeError{err}
	}
	return nil
}

// A checkedStore is the store of a run. It checks the data before it lets any file
// change, and tells the user what it found. Each of its errors is a storeError.
type checkedStore struct {
	store  *durable.Store
	job    *Job
	notify func(string)
}

// Recover reads the store twice. The run's own engine can check its rows only after
// this returns, and by then the store is open for writing: to open it any later
// would put Pebble's recovery on the run's clock.
func (s checkedStore) Recover(ctx context.Context, put func(core.Key, []byte) error) (*epoch.Progress, error) {
	// A protocol with too little isolation may go on from the broken data that it left.
	if s.job.KeepsDataWhole() {
		_, err := stores.Check(ctx, s.job.Stream(), s.store)
		if err != nil && !errors.Is(err, durable.ErrHalfLoaded) {
			return nil, mark(err)
		}
	}
	p, err := s.store.Recover(ctx, put)
	if err == nil && p != nil {
		s.notify(fmt.Sprintf("recovered the store, with %d commits", p.Commits))
	} else if err == nil && s.store.HalfLoaded {
		s.notify("the store is half-loaded; loading it afresh")
	}
	return p, mark(err)
}

func (s checkedStore) Create(ctx context.Context, rows epoch.Rows, p epoch.Progress) error {
	return mark(s.store.Create(ctx, rows, p))
}

func (s checkedStore) Stage(rows epoch.Rows, p epoch.Progress) (func() error, error) {
	commit, err := s.store.Stage(rows, p)
	return func() error { return mark(commit()) }, mark(err)
}
