package durable

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/durable/epoch"
)

// Opening Pebble to write deletes every file that the database no longer refers to,
// which in a damaged one may be the only copy of some rows. So recovery opens it
// read-only, looks for damage and reads every row, and only then opens it to write.

// Recover implements epoch.Store.
func (s *Store) Recover(ctx context.Context, put func(core.Key, []byte) error) (*epoch.Progress, error) {
	if s.readOnly {
		return s.ReadOnly().Recover(ctx, put)
	}
	found, err := s.readAll(ctx, put)
	if err != nil {
		return nil, err
	}
	s.HalfLoaded = s.existed && found == nil
	if found == nil {
		return nil, nil
	}
	return found.progress(), s.do("opening", func() error { return s.openToWrite(found.Epoch) })
}

// ReadOnly returns a view of the store whose Recover changes no file, and fails with
// ErrHalfLoaded if there is no data. No transaction may run on it. Use it before the
// store's own Recover.
func (s *Store) ReadOnly() epoch.Store { return readOnlyView{s} }

type readOnlyView struct{ *Store }

func (v readOnlyView) Recover(ctx context.Context, put func(core.Key, []byte) error) (*epoch.Progress, error) {
	found, err := v.readAll(ctx, put)
	if err != nil {
		return nil, err
	}
	if found == nil {
		return nil, fmt.Errorf("%s: %w", v.dir, ErrHalfLoaded)
	}
	return found.progress(), nil
}

// readAll passes every row to put. It returns no state if the store is new or half-loaded.
func (s *Store) readAll(ctx context.Context, put func(core.Key, []byte) error) (*state, error) {
	if !s.existed {
		return nil, nil
	}
	var db *pebble.DB
	var found *state
	err := s.do("reading", func() (err error) {
		db, found, err = s.openToRead()
		return err
	})
	if err != nil || found == nil {
		return nil, err
	}
	if err := errors.Join(readRows(ctx, db, put), s.do("reading", db.Close)); err != nil {
		return nil, fmt.Errorf("%s: %w", s.dir, err)
	}
	return found, nil
}

func damaged(err error) error { return fmt.Errorf("%w: %w", ErrDamaged, err) }

// openToRead opens the database, and returns no state if it is half-loaded.
func (s *Store) openToRead() (*pebble.DB, *state, error) {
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
	found, err := s.checkedState(db, mark)
	if err != nil {
		return nil, nil, errors.Join(damaged(err), db.Close())
	}
	return db, found, nil
}

// checkedState returns the newest state, if nothing that leads up to it is lost.
func (s *Store) checkedState(db *pebble.DB, mark int64) (*state, error) {
	value, closer, err := db.Get([]byte(stateKey))
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, errors.New("it was fully loaded, and now has no state")
	}
	if err != nil {
		return nil, err
	}
	found := new(state)
	if err := errors.Join(json.Unmarshal(value, found), closer.Close()); err != nil {
		return nil, err
	}
	if found.Epoch < mark {
		return nil, fmt.Errorf("it ends at epoch %d, but epoch %d had been synced", found.Epoch, mark)
	}
	if err := s.checkNoGap(db, found.Epoch); err != nil {
		return nil, err
	}
	return found, s.checkDigests(db)
}

// readRows scans from the first key, not the first row, so that Pebble checks every
// block of every table.
func readRows(ctx context.Context, db *pebble.DB, put func(core.Key, []byte) error) error {
	rows, err := db.NewIter(nil)
	if err != nil {
		return damaged(err)
	}
	n := 0
	for rows.First(); rows.Valid() && err == nil; rows.Next() {
		if n%4096 == 0 && ctx.Err() != nil {
			return errors.Join(ctx.Err(), rows.Close())
		}
		n++
		err = readRow(rows, put)
	}
	if err = errors.Join(err, rows.Close()); err != nil {
		return damaged(err)
	}
	return nil
}

func readRow(rows *pebble.Iterator, put func(core.Key, []byte) error) error {
	key := rows.Key()
	if len(key) > 0 && key[0] < rowPrefix {
		return nil // the state or the digests
	}
	if len(key) != keySize {
		return fmt.Errorf("it has the foreign key %.40q", key)
	}
	payload, err := rows.ValueAndErr()
	if err != nil {
		return err
	}
	return put(core.Key(binary.BigEndian.Uint64(key[1:])), payload)
}
