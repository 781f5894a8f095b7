package workload

import (
	"errors"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// DB is the data as one attempt of a transaction sees it, its own changes
// included. A payload is valid until the procedure returns; one from Read or
// Scan need not show what the attempt writes to that row later.
type DB interface {
	// Read returns a row's payload, which must not be changed, or ErrNotFound.
	Read(core.Key) ([]byte, error)
	// Write returns a row's payload for editing, or ErrNotFound.
	Write(core.Key) ([]byte, error)
	// Insert adds a row and returns its zeroed payload, or ErrExists.
	Insert(core.Key) ([]byte, error)
	// Delete removes a row, or returns ErrNotFound.
	Delete(core.Key) error
	// Scan returns the rows with keys from first to last, both included, in
	// descending order if first is above last. It stops after limit rows unless
	// limit is zero. The table must be Scanned. No phantom can appear in the
	// part of the range that the scan went through.
	Scan(first, last core.Key, limit int) ([]Record, error)
	// Tally adds to one of Schema.Tallies sums if the transaction commits. The
	// sums are kept outside the protocol's reach, for Check to compare with.
	Tally(i int, delta int64)
	// Prefetch hints that an undeclared row will be touched soon. It pays when
	// several are given at once.
	Prefetch(core.Key)
}

// Overwrite is a blind write. It returns a payload whose contents are undefined, for the
// procedure to fill whole. The row is added if it is missing. Its table must not be Scanned.
func Overwrite(db DB, key core.Key) ([]byte, error) {
	if blind, ok := db.(interface {
		Overwrite(core.Key) ([]byte, error)
	}); ok {
		return blind.Overwrite(key)
	}
	payload, err := db.Write(key)
	if errors.Is(err, ErrNotFound) {
		return db.Insert(key)
	}
	return payload, err
}

// Edits tells the protocol when a procedure has finished with a row that it has written.
// The zero value tells nobody.
type Edits struct{ listener editListener }

type editListener interface{ Finish(core.Key) error }

// EditsOf returns those of an attempt.
func EditsOf(db DB) Edits {
	if l, ok := db.(interface {
		editListener
		WantsFinish() bool
	}); ok && l.WantsFinish() {
		return Edits{l}
	}
	return Edits{}
}

// Finish promises that the attempt will not edit a row again, nor write, insert or delete it.
// It may still read the payload. The error is one of DB's.
func (e Edits) Finish(key core.Key) error {
	if e.listener == nil {
		return nil
	}
	return e.listener.Finish(key)
}

// A Record is a row that a scan found.
type Record struct {
	Key     core.Key
	Payload []byte
}

var (
	// ErrNotFound is returned for a missing row. The attempt may go on.
	ErrNotFound = errors.New("row not found")
	// ErrExists is returned for an insert of a present row. The attempt may go on.
	ErrExists = errors.New("row exists")
	// ErrRollback is how a procedure gives up. It is not retried.
	ErrRollback = errors.New("transaction rolled back")
)

// As views a payload as a T, which must hold no pointers, strings or slices.
func As[T any](payload []byte) *T { return raw.As[T](payload) }

// SizeOf is the Table.Size of rows that are viewed as a T.
func SizeOf[T any]() int { return raw.SizeOf[T]() }

// Words views a payload as 8-byte words.
func Words(payload []byte) []uint64 { return raw.Uint64s(payload) }
