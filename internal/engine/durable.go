package engine

import (
	"context"

	"github.com/contend-db/contend/internal/durable/epoch"
)

// openStore fills the tables from the store, or else fills both by calling load.
func (e *Engine) openStore(ctx context.Context, load func() error) error {
	e.epochs = epoch.NewWriter(e.config.Durability, e.tables, e.clock, epoch.Team{
		Parallel:       func(job func(int)) { e.parallel(e.labels.of("store", ""), func(w *worker) { job(w.id) }) },
		NeedQuietPoint: e.round.endEarly,
	})
	progress, err := e.epochs.Recover(ctx, load)
	if progress == nil {
		return err
	}
	e.recovered, e.position = *progress, progress.Position
	if e.schema.Length > 0 {
		e.position %= e.schema.Length // a finished replay starts again
	} else {
		e.first = e.position
	}
	return err
}

// Progress returns the state of a durable engine's data between runs.
func (e *Engine) Progress() epoch.Progress {
	return epoch.Progress{Position: e.position, Commits: e.recovered.Commits + e.epochs.Commits(), Tallies: e.tallies()}
}

// closeEpoch needs a quiet point.
func (e *Engine) closeEpoch() {
	e.unwatched(func() error { return e.epochs.Close(e.Progress()) })
}

// syncAll makes every transaction so far durable, if the run is a durable one.
func (e *Engine) syncAll() {
	if e.epochs == nil {
		return
	}
	if !e.epochs.Empty() {
		e.closeEpoch()
	}
	e.unwatched(e.epochs.Await)
}
