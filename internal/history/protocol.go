package history

import (
	"errors"
	"fmt"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// Record returns p with its attempts written to the log. identify returns a transaction's
// position in the stream, and its procedure.
func (l *Log) Record(p core.Protocol, identify func(*core.Txn) (position int64, procedure int)) core.Protocol {
	return &recorded{p, l, identify}
}

type recorded struct {
	core.Protocol
	log      *Log
	identify func(*core.Txn) (int64, int)
}

func (r *recorded) Begin(txn *core.Txn) error {
	r.log.Begin(r.identify(txn))
	return r.Protocol.Begin(txn)
}

func (r *recorded) Read(row core.Row) ([]byte, error) {
	r.log.Settle()
	image, err := r.Protocol.Read(row)
	if err = checkImage(row, image, err); err == nil {
		r.log.Read(row.Key(), image)
	}
	return image, err
}

func (r *recorded) Write(row core.Row) ([]byte, error) {
	r.log.Settle()
	image, err := r.Protocol.Write(row)
	if err = checkImage(row, image, err); err != nil {
		return image, err
	}
	if row.Blind() && raw.Addr(&image[0]) != raw.Row(row).Addr() {
		r.log.WriteBlindly(row.Key(), image)
	} else {
		r.log.Write(row.Key(), image)
	}
	return image, nil
}

func (r *recorded) Commit() error {
	r.log.Seal()
	err := r.Protocol.Commit()
	if err == nil {
		r.log.Commit()
	} else if errors.Is(err, core.ErrPending) {
		r.log.Hold()
	}
	return err
}

func checkImage(row core.Row, image []byte, err error) error {
	if err == nil && len(image) != len(row.Image()) {
		return fmt.Errorf("the protocol returned %d bytes for an image of %d", len(image), len(row.Image()))
	}
	return err
}
