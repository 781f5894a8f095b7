// Package stores checks the data of a durable store, with the workload that it was made from.
package stores

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/durable"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
)

// Find returns the manifest of the store in a folder, which must have one.
func Find(dir string) (*durable.Manifest, error) {
	m, err := durable.Inspect(dir)
	if err == nil && m == nil {
		return nil, fmt.Errorf("%s has no store: %w", dir, fs.ErrNotExist)
	}
	if err == nil {
		return m, nil
	}
	entries, _ := os.ReadDir(dir) // err has any fault
	for _, entry := range entries {
		inner := filepath.Join(dir, entry.Name())
		if m, _ := durable.Inspect(inner); m != nil {
			return nil, fmt.Errorf("%w; a sweep has a store for each run, such as %s", err, inner)
		}
	}
	return nil, err
}

// Verify recovers a store, checks its data and counts its commits. It changes no file.
func Verify(ctx context.Context, dir string, m *durable.Manifest) (commits int64, err error) {
	store, err := durable.Open(dir, *m, true)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	stream, err := savedStream(m)
	if err != nil {
		// The store may know why: a file was edited, or the load was cut off before it was copied.
		if _, cause := store.Recover(ctx, func(core.Key, []byte) error { return nil }); cause != nil {
			return 0, cause
		}
		return 0, err
	}
	defer stream.Close()
	if bytes, _ := engine.Estimate(checkingConfig(stream, store)); bytes > float64(machine.FreeMemory()) {
		return 0, fmt.Errorf("recovering the store needs about %.1f GiB, which is more than this machine has free", bytes/(1<<30))
	}
	return Check(ctx, stream, store)
}

// describedStream makes the workload that a manifest names, and wants it to fit the
// manifest's description.
func describedStream(m *durable.Manifest) (*feed.Stream, error) {
	w, err := workload.New(m.Workload, m.Options)
	if err != nil {
		return nil, fmt.Errorf("making the store's workload: %w", err)
	}
	stream, err := feed.NewStream(w, 0, 1)
	if err != nil {
		return nil, err
	}
	if data := durable.Describe(m.Workload, stream.Schema()); data != m.Data {
		stream.Close()
		return nil, fmt.Errorf("%w: contend.json describes %s, but its options give %s", durable.ErrDamaged, m.Data, data)
	}
	return stream, nil
}

// checkingConfig is for an engine that recovers a store and runs no transaction.
func checkingConfig(stream *feed.Stream, store *durable.Store) engine.Config {
	config := engine.Config{Stream: stream, Index: index.Hash, Workers: 1, Durability: epoch.Config{Store: store.ReadOnly()}}
	config.Protocol.Setup = func(core.Env) (core.Instance, error) {
		return core.Instance{New: func(core.Worker) core.Protocol { return new(core.InPlace) }}, nil
	}
	return config
}

// Check runs the workload's check on a store's data. It changes no file.
func Check(ctx context.Context, stream *feed.Stream, store *durable.Store) (commits int64, err error) {
	e, err := engine.Open(ctx, checkingConfig(stream, store))
	if err != nil {
		return 0, err
	}
	defer e.Close()
	if err := e.Check(); err != nil {
		return e.Progress().Commits, fmt.Errorf("the store's data check failed: %w", err)
	}
	return e.Progress().Commits, nil
}
