package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/runner"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/durable"
	"github.com/contend-db/contend/internal/engine"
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

// told tells the user what Recover found.
type told struct {
	*durable.Store
	notify func(string)
}

func (t told) Recover(ctx context.Context, put func(core.Key, []byte) error) (*engine.Progress, error) {
	p, err := t.Store.Recover(ctx, put)
	if err == nil && p != nil {
		t.notify(fmt.Sprintf("recovered the store, with %d commits", p.Commits))
	} else if err == nil && t.HalfLoaded {
		t.notify("the store is half-loaded; loading it afresh")
	}
	return p, err
}

func (s stores) open(job *runner.Job) (store runner.Store, dir string, err error) {
	if dir = s.dir; !s.single {
		if dir, err = result.NewDir(s.dir, job.Name()); err != nil {
			return nil, "", err
		}
	}
	m, err := manifestOf(job)
	if err != nil {
		return nil, "", err
	}
	opened, err := durable.Open(dir, m, false)
	return told{opened, s.notify}, dir, err
}

// storeError makes damage a failure. Any other fault of a folder is bad input.
func storeError(err error) error {
	if err = fmt.Errorf("--store: %w", err); errors.Is(err, durable.ErrDamaged) {
		return failed(err)
	}
	return err
}

// withInnerStore points a user who named a sweep's folder to a store in it.
func withInnerStore(err error, dir string) error {
	entries, _ := os.ReadDir(dir) // err has any fault
	for _, entry := range entries {
		inner := filepath.Join(dir, entry.Name())
		if m, _ := durable.Inspect(inner); m != nil {
			return fmt.Errorf("%w; a sweep has a store for each run, such as %s", err, inner)
		}
	}
	return err
}

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "verify --store DIR", Short: "Recover a store and check its data, changing nothing", Args: flagsOnly("the folder goes after --store")}
	dir := cmd.Flags().String("store", "", "the store's folder, `DIR`")
	asJSON := cmd.Flags().Bool("json", false, "print the verdict as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *dir == "" {
			return errors.New("verify needs --store DIR")
		}
		var verdict struct {
			OK      bool   `json:"ok"`
			Commits int64  `json:"commits"`
			Data    string `json:"data,omitempty"`
			Error   string `json:"error,omitempty"`
		}
		m, err := durable.Inspect(*dir)
		if err != nil {
			err = storeError(withInnerStore(err, *dir))
		} else if m == nil {
			err = fmt.Errorf("--store: %s has no store: %w", *dir, fs.ErrNotExist)
		} else {
			verdict.Data = m.Data
			verdict.Commits, err = verify(cmd.Context(), *dir, m)
			err = failed(err)
		}
		if verdict.OK = err == nil; !verdict.OK {
			verdict.Error = err.Error()
		}
		if *asJSON {
			return errors.Join(err, failed(json.NewEncoder(cmd.OutOrStdout()).Encode(verdict)))
		} else if err != nil {
			return err
		}
		return show(cmd, fmt.Sprintf("ok: %d durable commits in %s\n", verdict.Commits, m.Data))
	}
	return cmd
}

func verify(ctx context.Context, dir string, m *durable.Manifest) (commits int64, err error) {
	store, err := durable.Open(dir, *m, true)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	w, err := workload.New(m.Workload, m.Options)
	if err != nil {
		// A load can be cut off before the workload's files are copied.
		if _, cause := store.Recover(ctx, func(core.Key, []byte) error { return nil }); cause != nil {
			return 0, cause
		}
		return 0, fmt.Errorf("making the store's workload: %w", err)
	}
	stream, err := engine.NewStream(w, 0, 1)
	if err != nil {
		return 0, err
	}
	config := engine.Config{Stream: stream, Index: index.Hash, Workers: 1, Durability: engine.Durability{Store: store}}
	config.Protocol.Setup = func(core.Env) (core.Instance, error) { // no transaction runs
		return core.Instance{New: func(core.Worker) core.Protocol { return new(core.InPlace) }}, nil
	}
	if bytes, _ := engine.Estimate(config); bytes > float64(machine.FreeMemory()) {
		return 0, fmt.Errorf("recovering the store needs about %.1f GiB, which is more than this machine has free", bytes/(1<<30))
	}
	e, err := engine.Open(ctx, config)
	if err != nil {
		return 0, err
	}
	defer e.Close()
	if err := e.Check(); err != nil {
		return e.Progress().Commits, fmt.Errorf("the data check failed: %w", err)
	}
	return e.Progress().Commits, nil
}
