package durable

import (
	"context"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/contend-db/contend/internal/durable/epoch"
)

// Pebble deletes a file that it has ingested.
const loadFile = "contend.load"

// Create implements epoch.Store. It builds sorted tables and ingests them, which
// skips the log. The state goes in last, and then the mark says that it is loaded.
func (s *Store) Create(ctx context.Context, rows epoch.Rows, p epoch.Progress) error {
	err := s.do("making", func() (err error) {
		if err := s.start(s.manifest); err != nil {
			return err
		}
		s.db, err = pebble.Open(s.dir, s.options(false))
		return err
	})
	if err != nil {
		return err
	}
	var table *sstable.Writer
	ingest := func() error {
		return s.do("loading", func() error {
			if err := table.Close(); err != nil {
				return err
			}
			return s.db.Ingest(ctx, []string{s.path(loadFile)})
		})
	}
	var room [keySize]byte
	size := 0
	for key, payload := range rows {
		if size == 0 {
			table, err = s.newTable()
		}
		if err == nil {
			err = table.Set(appendKey(room[:0], key), payload)
		}
		if size += len(room) + len(payload); err != nil {
			return fmt.Errorf("loading the store %s: %w", s.dir, err)
		} else if size >= s.tableSize {
			if size, err = 0, errors.Join(ingest(), ctx.Err()); err != nil {
				return err
			}
		}
	}
	if size > 0 {
		if err := ingest(); err != nil {
			return err
		}
	}
	return s.do("loading", func() error {
		if err := s.commitEpochZero(p); err != nil {
			return err
		}
		return s.openToWrite(0)
	})
}

func (s *Store) commitEpochZero(p epoch.Progress) error {
	value, err := encodeState(0, p)
	if err != nil {
		return err
	}
	digests, err := s.encodeDigests(s.manifest)
	if err != nil {
		return err
	}
	batch := s.db.NewBatch()
	if err := errors.Join(batch.Set([]byte(stateKey), value, nil), batch.Set([]byte(digestsKey), digests, nil)); err != nil {
		return err
	}
	return errors.Join(batch.Commit(pebble.Sync), batch.Close())
}

func (s *Store) newTable() (*sstable.Writer, error) {
	file, err := s.fs.Create(s.path(loadFile), vfs.WriteCategoryUnspecified)
	if err != nil {
		return nil, err
	}
	options := s.options(false)
	options.EnsureDefaults()
	return sstable.NewWriter(objstorageprovider.NewFileWritable(file), options.MakeWriterOptions(0, s.db.TableFormat())), nil
}
