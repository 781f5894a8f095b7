package ycsb

import (
	"errors"
	"runtime"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// consume adds up the words, so that a read has to fetch them all.
func consume(words []uint64) (sum uint64) {
	for ; len(words) >= 8; words = words[8:] {
		sum += words[0] + words[1] + words[2] + words[3] + words[4] + words[5] + words[6] + words[7]
	}
	for _, word := range words {
		sum += word
	}
	return sum
}

// change alters every word by an amount that depends on what has been read.
func change(words []uint64, seen uint64) {
	delta := seen | 1
	for ; len(words) >= 4; words = words[4:] {
		words[0] += delta
		words[1] += delta
		words[2] += delta
		words[3] += delta
	}
	for i := range words {
		words[i] += delta
	}
}

// runAccesses is the papers' transaction: its declaration is its program.
func runAccesses(db workload.DB, req *workload.Request) error {
	var seen uint64
	var writes int64
	for _, a := range req.Accesses {
		if !a.Writes() {
			payload, err := db.Read(a.Key())
			if err != nil {
				return err
			}
			seen += consume(workload.Words(payload))
			continue
		}
		payload, err := db.Write(a.Key())
		if err != nil {
			return err
		}
		words := workload.Words(payload)
		count := words[0]
		change(words, seen)
		words[0] = count + 1
		writes++
	}
	runtime.KeepAlive(seen)
	db.Tally(updates, writes)
	return nil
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
		// The transaction that inserts a recent key may not have run yet.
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
			fill(payload, uint64(key))
			db.Tally(inserts, 1)
		}
		return err
	case scan:
		records, err := db.Scan(key, core.NewKey(0, core.MaxID), op.length)
		for _, record := range records {
			*seen += consume(y.span(record.Payload, op, y.file.readAll))
		}
		return err
	case read, readModifyWrite:
		payload, err := db.Read(key)
		if err != nil {
			return err
		}
		if *seen += consume(y.span(payload, op, y.file.readAll)); op.kind == read {
			return nil
		}
	}
	payload, err := db.Write(key)
	if err != nil {
		return err
	}
	count := workload.Words(payload)[0]
	change(y.span(payload, op, y.file.writeAll), *seen)
	workload.Words(payload)[0] = count + 1
	db.Tally(updates, 1)
	return nil
}
