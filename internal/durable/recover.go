package durable

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/engine"
)

// Recover implements engine.Store. It reads with the database read-only, because
// opening it to write deletes whatever a damaged one no longer refers to.
func (s *Store) Recover(ctx context.Context, put func(core.Key, []byte) error) (*engine.Progress, error) {
	var db *pebble.DB
	var found *state
	if s.existed {
		if err := s.do("reading", func() (err error) { db, found, err = s.readState(); return err }); err != nil {
			return nil, err
		}
	}
	var err error
	if found != nil {
		err = errors.Join(readRows(ctx, db, put), s.do("reading", db.Close))
	}
	s.HalfLoaded = s.existed && found == nil
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", s.dir, err)
	case found == nil && s.readOnly:
		return nil, fmt.Errorf("%s: %w", s.dir, ErrHalfLoaded)
	case found == nil:
		return nil, nil
	case !s.readOnly:
		err = s.do("opening", func() error { return s.openToWrite(found.Epoch) })
	}
	return &engine.Progress{Position: found.Position, Commits: found.Commits, Tallies: found.Tallies}, err
}

func damaged(err error) error { return fmt.Errorf("%w: %w", ErrDamaged, err) }

// readState opens the database, and returns no state if it is half-loaded.
func (s *Store) readState() (*pebble.DB, *state, error) {
	mark, err := s.mark()
	if err != nil || mark == loading {
		return nil, nil, err
	}
	options := s.options(true)
	options.EventListener.DataCorruption = func(pebble.DataCorruptionInfo) {} // the read fails too
	options.EventListener.BackgroundError = func(error) {}
	db, err := pebble.Open(s.dir, options)
	if err != nil {
		return nil, nil, damaged(err)
	}
	found := new(state)
	value, closer, err := db.Get([]byte(stateKey))
	if err == nil {
		err = errors.Join(json.Unmarshal(value, found), closer.Close())
	}
	switch {
	case errors.Is(err, pebble.ErrNotFound):
		err = errors.New("it was fully loaded, and now has no state")
	case err == nil && found.Epoch < mark:
		err = fmt.Errorf("it ends at epoch %d, but epoch %d had been synced", found.Epoch, mark)
	case err == nil:
		return db, found, nil
	}
	return nil, nil, errors.Join(damaged(err), db.Close())
}

func readRows(ctx context.Context, db *pebble.DB, put func(core.Key, []byte) error) (err error) {
	rows, err := db.NewIter(&pebble.IterOptions{LowerBound: []byte{rowPrefix}})
	if err != nil {
		return damaged(err)
	}
	for n, valid := 0, rows.First(); valid && err == nil; n, valid = n+1, rows.Next() {
		var payload []byte
		if payload, err = rows.ValueAndErr(); err == nil && len(rows.Key()) != keySize {
			err = fmt.Errorf("it has the foreign key %.40q", rows.Key())
		}
		if err == nil {
			err = put(core.Key(binary.BigEndian.Uint64(rows.Key()[1:])), payload)
		}
		if n%4096 == 0 && ctx.Err() != nil {
			return errors.Join(ctx.Err(), rows.Close())
		}
	}
	if err = errors.Join(err, rows.Close()); err != nil {
		return damaged(err)
	}
	return nil
}
