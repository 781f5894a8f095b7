// Package durable keeps a run's tables in Pebble. docs/durability.md gives the
// promise and the layout.
package durable

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/durable/epoch"
)

// A row's key is rowPrefix and then its core.Key, big-endian. stateKey has the
// state, as JSON, and is the first key of every epoch's batch.
const (
	stateKey  = "\x00state"
	rowPrefix = 1
	keySize   = 9
)

func appendKey(to []byte, key core.Key) []byte {
	return binary.BigEndian.AppendUint64(append(to, rowPrefix), uint64(key))
}

type state struct {
	Epoch    int64   `json:"epoch"` // zero for the starting data
	Position int64   `json:"position"`
	Commits  int64   `json:"commits"`
	Tallies  []int64 `json:"tallies"`
}

func (s *state) progress() *epoch.Progress {
	return &epoch.Progress{Position: s.Position, Commits: s.Commits, Tallies: s.Tallies}
}

func encodeState(epoch int64, p epoch.Progress) ([]byte, error) {
	return json.Marshal(state{epoch, p.Position, p.Commits, p.Tallies})
}

// A Store is an epoch.Store in a folder, which it holds locked.
type Store struct {
	// HalfLoaded says, after Recover, that an earlier load was cut off.
	HalfLoaded bool

	folder
	manifest Manifest
	readOnly bool
	existed  bool
	lock     *pebble.Lock
	db       *pebble.DB
	markFile vfs.File
	epoch    int64 // the last that was staged
	size     int   // of its batch

	// Tests change these.
	commit    *pebble.WriteOptions
	memTable  uint64
	tableSize int // of each table of the load

	failOnce sync.Once
	failed   chan struct{}
	failure  error
}

// ErrHalfLoaded is wrapped by the error of reading a store whose load was cut off.
var ErrHalfLoaded = errors.New("the store is half-loaded: its first load was cut off, and it has no commits; a run loads it afresh")

// Open locks a store, or a folder to make one in. With readOnly it changes no data.
func Open(dir string, m Manifest, readOnly bool) (*Store, error) {
	return open(vfs.Default, dir, m, readOnly)
}

func open(fs vfs.FS, dir string, m Manifest, readOnly bool) (s *Store, err error) {
	s = &Store{folder: folder{fs, dir}, manifest: m, readOnly: readOnly, commit: pebble.Sync, memTable: 64 << 20, tableSize: 32 << 20, failed: make(chan struct{})}
	look := func() error {
		found, err := s.inspect()
		s.existed = found != nil
		return errors.Join(err, found.Fits(m))
	}
	if err := look(); err != nil {
		return nil, err
	}
	if err := s.make(); err != nil {
		return nil, err
	}
	// Within a process Pebble's lock goes by the path's spelling.
	if resolved, err := filepath.EvalSymlinks(dir); err == nil && fs == vfs.Default {
		if s.dir, err = filepath.Abs(resolved); err != nil {
			return nil, err
		}
	}
	if s.lock, err = pebble.LockDirectory(s.dir, fs); err != nil {
		// Opening the file fails with a path; only locking it fails without.
		if _, opening := errors.AsType[*os.PathError](err); opening && !errors.Is(err, syscall.EAGAIN) {
			return nil, err
		}
		return nil, fmt.Errorf("the store %s is in use by another process", dir)
	}
	if err := look(); err != nil { // again, now that nobody else can be making it
		return nil, errors.Join(err, s.lock.Close())
	}
	return s, nil
}

func (s *Store) options(readOnly bool) *pebble.Options {
	o := &pebble.Options{
		FS: orderedFS{s.fs}, Lock: s.lock, ReadOnly: readOnly, Logger: logger{s},
		FormatMajorVersion: pebble.FormatWALSyncChunks,
		MemTableSize:       s.memTable, MemTableStopWritesThreshold: 4,
		// Nothing reads during a run, so level 0 may pile up before it is merged.
		L0CompactionThreshold: 8, L0StopWritesThreshold: 64, LBaseMaxBytes: 1 << 30,
		EventListener: &pebble.EventListener{BackgroundError: s.die},
	}
	// Generated payloads compress far better than real ones would.
	o.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	return o
}

// openToWrite opens the database for epochs to follow the given one.
func (s *Store) openToWrite(epoch int64) (err error) {
	if s.db == nil {
		if s.db, err = pebble.Open(s.dir, s.options(false)); err != nil {
			return err
		}
	}
	if err := s.write(markFile, bytes.NewReader(encodeMark(epoch))); err != nil {
		return err
	}
	s.epoch = epoch
	s.markFile, err = s.fs.OpenReadWrite(s.path(markFile), vfs.WriteCategoryUnspecified)
	return err
}

// maxEpoch keeps a batch well short of the 4 GiB at which Pebble panics.
const maxEpoch = 2 << 30

// Stage implements epoch.Store.
func (s *Store) Stage(rows epoch.Rows, p epoch.Progress) (func() error, error) {
	s.epoch++
	epoch, batch := s.epoch, s.db.NewBatchWithSize(s.size+s.size/4)
	value, err := encodeState(epoch, p)
	if err == nil {
		err = batch.Set([]byte(stateKey), value, nil)
	}
	var room [keySize]byte
	for key, payload := range rows {
		switch {
		case err != nil:
			return nil, err
		case batch.Len() > maxEpoch:
			return nil, fmt.Errorf("an epoch has changed more than %d GiB of rows; lower --batch", maxEpoch>>30)
		case payload == nil:
			err = batch.Delete(appendKey(room[:0], key), nil)
		default:
			err = batch.Set(appendKey(room[:0], key), payload, nil)
		}
	}
	s.size = min(batch.Len(), maxEpoch/2)
	return func() error {
		return s.do("writing", func() error {
			if err := batch.Commit(s.commit); err != nil {
				return err
			}
			// The mark may lag, but must never lead, so it needs no sync of its own.
			_, err := s.markFile.WriteAt(encodeMark(epoch), 0)
			return errors.Join(err, batch.Close())
		})
	}, err
}

// Close releases the store. One that has failed stays locked until the process
// ends, since its database can no longer be trusted to close.
func (s *Store) Close() error {
	select {
	case <-s.failed:
		return nil // the call that met the failure has reported it
	default:
	}
	return s.do("closing", func() (err error) {
		if s.markFile != nil {
			err = errors.Join(s.markFile.Sync(), s.markFile.Close())
		}
		if s.db != nil {
			err = errors.Join(err, s.db.Close())
		}
		return errors.Join(err, s.lock.Close())
	})
}
