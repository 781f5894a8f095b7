package tracefile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/core"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// Options say how to read a trace. With none, everything is found from its content.
type Options struct {
	// Columns is the value of --trace-columns.
	Columns string
	// Lines is "reads" or "writes" if a line lists the keys of one transaction.
	Lines string
	// Exact turns off synonyms, the refusal of misspellings, and partitions. Old
	// stores are opened this way, so what it makes of a file must never change.
	Exact bool
}

// Read reads a trace. Its error gives the file, the line and the cause.
func Read(path string, options Options) (t *Trace, err error) {
	r, err := newReader(options)
	if err != nil {
		return nil, err
	}
	if path == Stdin {
		path = "standard input"
		err = textfile.WithOpen(os.Stdin, path, MaxBytes, MaxBytes, r.read)
	} else {
		err = textfile.With(path, MaxBytes, MaxBytes, r.read)
	}
	if err != nil {
		return nil, err
	}
	for i, notice := range r.notices {
		r.notices[i] = path + ": " + notice
	}
	return r.Trace, nil
}

// A reader builds a trace.
type reader struct {
	*Trace
	lines
	options    Options
	columns    columnsFlag
	partitions partitioner
	// start is the line on which the current row or object starts.
	start int
	name  []byte

	synonyms, passedOver, passedOverLists nameList
}

func newReader(options Options) (*reader, error) {
	if options.Columns != "" && options.Lines != "" {
		return nil, errors.New("--trace-columns and --trace-lines both say what a line holds; give one")
	}
	columns, err := parseColumnsFlag(options.Columns)
	if err != nil {
		return nil, fmt.Errorf("--trace-columns: %w", err)
	}
	return &reader{Trace: &Trace{starts: []int32{0}}, options: options, columns: columns}, nil
}

func (r *reader) read(text io.Reader) error {
	r.in = bufio.NewReaderSize(text, 1<<16)
	err := r.readAnyFormat()
	switch {
	case r.broken():
		return r.err
	case err != nil:
		return err
	case r.Len() == 0:
		return textfile.Errorf(max(r.number, 1), "the trace has no transaction")
	}
	err = r.finishPartitions()
	r.noteNames()
	return err
}

func (r *reader) errorf(format string, args ...any) error {
	return textfile.Errorf(r.start, format, args...)
}

// fullName joins a table and a key. The result lasts until the next call.
func (r *reader) fullName(table, key []byte) []byte {
	r.name = binary.AppendUvarint(r.name[:0], uint64(len(table)))
	r.name = append(append(r.name, table...), key...)
	return r.name
}

// add appends an access, and returns its key's number.
func (r *reader) add(table, key []byte, writes bool) int32 {
	number := r.keys.number(r.fullName(table, key))
	access := core.NewKey(0, uint64(number)).Reading()
	if writes {
		access = access.Key().Writing()
	}
	r.accesses = append(r.accesses, access)
	return number
}

// addToTxn is add for the formats that have a transaction's accesses together.
func (r *reader) addToTxn(key []byte, writes bool) error {
	if len(r.accesses)-int(r.starts[r.Len()]) == MaxAccesses {
		return r.tooLong()
	}
	r.add(nil, key, writes)
	return nil
}

func (r *reader) endTxn() { r.starts = append(r.starts, int32(len(r.accesses))) }

func (r *reader) tooLong() error {
	return r.errorf("the transaction has more than the limit of %d accesses", MaxAccesses)
}
