package runner

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/engine"
)

// A Store is the store of one durable run.
type Store interface {
	epoch.Store
	Close() error
}

// acknowledgedFile gets the store's count of commits each time that more of them
// become durable. After a kill it shows what the store must still have.
const acknowledgedFile = "acknowledged.log"

// attach opens a job's store for a configuration.
func (r *Runner) attach(j *Job, config *engine.Config, dir string) (path string, release func() error, err error) {
	store, path, err := r.OpenStore(j)
	if err != nil {
		return "", nil, err
	}
	log, err := os.Create(filepath.Join(dir, acknowledgedFile))
	if err != nil {
		return "", nil, errors.Join(err, store.Close())
	}
	config.Durability.Store = markedStore{store}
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

// markedStore makes each of a store's errors a storeError.
type markedStore struct{ store epoch.Store }

func (m markedStore) Recover(ctx context.Context, put func(core.Key, []byte) error) (*epoch.Progress, error) {
	p, err := m.store.Recover(ctx, put)
	return p, mark(err)
}

func (m markedStore) Create(ctx context.Context, rows epoch.Rows, p epoch.Progress) error {
	return mark(m.store.Create(ctx, rows, p))
}

func (m markedStore) Stage(rows epoch.Rows, p epoch.Progress) (func() error, error) {
	commit, err := m.store.Stage(rows, p)
	return func() error { return mark(commit()) }, mark(err)
}
