package runner

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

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
	config.Durability.Store = store
	config.Durability.Acknowledge = func(p epoch.Progress) error {
		_, err := fmt.Fprintln(log, p.Commits)
		return err
	}
	return path, func() error { return errors.Join(store.Close(), log.Close()) }, nil
}
