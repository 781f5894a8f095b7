package ycsb

import (
	"errors"
	"runtime"

	"github.com/contend-db/contend/bench/internal/rowops"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// runAccesses is the papers' transaction: its declaration is its program.
func runAccesses(db workload.DB, req *workload.Request) error {
	return rowops.RunDistinct(db, req.Accesses, req.Args, workload.EditsOf(db))
}

// A fileOp is an operation of a property file's workload. A request's arguments
// are pairs of a key and a packed fileOp.
type fileOp struct{ kind, field, length int }

func (op fileOp) pack() uint64 { return uint64(op.kind | op.field<<8 | op.length<<32) }

func unpack(word uint64) fileOp {
	return fileOp{kind: int(word & 0xff), field: int(word >> 8 & 0xffffff), length: int(word >> 32)}
}

func (y *ycsb) runOperations(db workload.DB, req *workload.Request) error {
	var seen uint64
	for i := 0; i < len(req.Args); i += 2 {
		// A key is missing if its insert has been overtaken by more than insertLag.
		err := y.operate(db, core.Key(req.Args[i]), unpack(req.Args[i+1]), &seen)
		if err != nil && !errors.Is(err, workload.ErrNotFound) {
			return err
		}
	}
	runtime.KeepAlive(seen)
	return nil
}

// span returns the words of the payload that an operation concerns.
func (y *ycsb) span(payload []byte, op fileOp, all bool) []uint64 {
	words := workload.Words(payload)
	if all {
		return words
	}
	fields := y.file.fields
	return words[op.field*len(words)/fields : ((op.field+1)*len(words)+fields-1)/fields]
}

func (y *ycsb) operate(db workload.DB, key core.Key, op fileOp, seen *uint64) error {
	switch op.kind {
	case insert:
		payload, err := db.Insert(key)
		if err == nil {
			rowops.Fill(payload, uint64(key))
			db.Tally(inserts, 1)
		}
		return err
	case scan:
		records, err := db.Scan(key, core.NewKey(0, core.MaxID), op.length)
		for _, record := range records {
			*seen += rowops.Consume(y.span(record.Payload, op, y.file.readAll))
		}
		return err
	case read, readModifyWrite:
		payload, err := db.Read(key)
		if err != nil {
			return err
		}
		*seen += rowops.Consume(y.span(payload, op, y.file.readAll))
		if op.kind == read {
			return nil
		}
	}
	payload, err := db.Write(key)
	if err != nil {
		return err
	}
	count := workload.Words(payload)[0]
	rowops.Change(y.span(payload, op, y.file.writeAll), *seen)
	workload.Words(payload)[0] = count + 1
	db.Tally(updates, 1)
	return nil
}
