package tracefile

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"

	"github.com/contend-db/contend/core"
)

// SaveCSV writes the trace to a new file, in our own CSV. That reads back with the same
// keys, partitions and digest.
func (t *Trace) SaveCSV(ctx context.Context, path string) error {
	if err := CheckCSVName(path); err != nil {
		return err
	}
	w := newCSVWriter(t)
	return create(path, func(file io.Writer) error {
		text, size := w.header(), 0
		for txn, access := range t.rows() {
			if err := ctx.Err(); err != nil {
				return err
			}
			text = w.appendRow(text, txn, access)
			if size += len(text); size > MaxBytes || len(text) > MaxLine {
				return fmt.Errorf("as CSV the trace would pass the limit of %d bytes, or of %d in a line", MaxBytes, MaxLine)
			}
			if _, err := file.Write(text); err != nil {
				return err
			}
			text = text[:0]
		}
		return nil
	})
}

// CheckCSVName refuses a name that SaveCSV would refuse.
func CheckCSVName(path string) error {
	if kind, _ := extensions(path); kind != ".csv" {
		return fmt.Errorf("%s must end in .csv, with or without .gz or .zst", path)
	}
	return nil
}

// rows yields the accesses in an order that gives the keys their numbers again. A
// transaction with no access gets nil.
func (t *Trace) rows() iter.Seq2[int, *core.Access] {
	return func(yield func(txn int, access *core.Access) bool) {
		if t.fileOrder != nil {
			next := slices.Clone(t.starts)
			for _, txn := range t.fileOrder {
				if !yield(int(txn), &t.accesses[next[txn]]) {
					return
				}
				next[txn]++
			}
			return
		}
		for txn := range t.Len() {
			accesses := t.Txn(txn)
			if len(accesses) == 0 && !yield(txn, nil) {
				return
			}
			for i := range accesses {
				if !yield(txn, &accesses[i]) {
					return
				}
			}
		}
	}
}

// A csvWriter writes only the columns that its trace needs.
type csvWriter struct {
	*Trace
	hasTables, hasEscapes bool
	escaped               []bool // by key: its name or its table's needs an escape
}

func newCSVWriter(t *Trace) csvWriter {
	w := csvWriter{Trace: t, escaped: make([]bool, t.Keys())}
	for id := range uint64(t.Keys()) {
		table, key := t.tableAndKey(id)
		w.hasTables = w.hasTables || len(table) > 0
		w.escaped[id] = len(table) > 0 && needsEscape(table) || needsEscape(key)
		w.hasEscapes = w.hasEscapes || w.escaped[id]
	}
	return w
}

func (w csvWriter) header() []byte {
	return w.appendFields(nil, "txn", "op", []byte("table"), []byte("key"), "partition", escapedColumn)
}

func (w csvWriter) appendRow(text []byte, txn int, access *core.Access) []byte {
	number := strconv.Itoa(txn + 1)
	if access == nil {
		return w.appendFields(text, number, noAccess, nil, nil, "", "")
	}
	op, partition, escaped := "r", "", ""
	if access.Writes() {
		op = "w"
	}
	if w.Partitions() > 0 {
		partition = strconv.Itoa(w.Partition(access.Key().ID()))
	}
	table, key := w.tableAndKey(access.Key().ID())
	if w.escaped[access.Key().ID()] {
		escaped = "yes"
		if len(table) > 0 && needsEscape(table) {
			table = escape(table)
		}
		if needsEscape(key) {
			key = escape(key)
		}
	}
	return w.appendFields(text, number, op, table, key, partition, escaped)
}

func (w csvWriter) appendFields(text []byte, txn, op string, table, key []byte, partition, escaped string) []byte {
	text = append(append(append(text, txn...), ','), op...)
	if w.hasTables {
		text = appendQuoted(append(text, ','), table)
	}
	text = appendQuoted(append(text, ','), key)
	if w.Partitions() > 0 {
		text = append(append(text, ','), partition...)
	}
	if w.hasEscapes {
		text = append(append(text, ','), escaped...)
	}
	return append(text, '\n')
}

func appendQuoted(text, field []byte) []byte {
	if !bytes.ContainsAny(field, `",`) {
		return append(text, field...)
	}
	return append(append(append(text, '"'), bytes.ReplaceAll(field, []byte(`"`), []byte(`""`))...), '"')
}
