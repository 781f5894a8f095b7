package tracefile

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/contend-db/contend/core"
)

// A row has a record's field for each role, or nil if there is no such column.
type row [roleCount][]byte

// readCSV reads the rows that follow the header. Each is one access.
func (r *reader) readCSV(l *layout) error {
	r.noteLayout(l)
	r.partitions.given, r.partitions.optional = l.has(partitionRole), l.partitionsOptional
	s := splitter{delimiter: l.delimiter}
	more := func() []byte {
		if !r.next() {
			return nil
		}
		return append([]byte{}, r.text...)
	}
	var txns names
	var owners, sizes []int32 // by access, and by transaction
	for r.next() {
		r.start = r.number
		if err := s.split(r.text, more); err != nil {
			return r.errorf("%w", err)
		}
		row := l.pick(s.fields)
		if !slices.ContainsFunc(s.fields, isFilled) || l.repeatsHeader(&row) {
			continue
		}
		if err := l.check(s.fields, &row); err != nil {
			return r.errorf("%w", err)
		}
		writes, known := lookUpVerb(row[opRole])
		if !known {
			return r.errorf("op %.40q is not a read, such as r, get or select, or a write, such as w, set, update, insert or delete", row[opRole])
		}

		txn := int32(len(sizes))
		if l.has(txnRole) {
			txn = txns.number(row[txnRole])
		}
		if int(txn) == len(sizes) {
			sizes = append(sizes, 0)
		}
		sizes[txn]++
		if sizes[txn] > MaxAccesses {
			return r.tooLong()
		}
		owners = append(owners, txn)
		key := r.add(row[tableRole], row[keyRole], writes)
		if isFilled(row[partitionRole]) {
			if err := r.assign(key, row[partitionRole]); err != nil {
				return err
			}
		}
	}
	r.gather(owners, sizes)
	return nil
}

func isFilled(field []byte) bool { return len(field) > 0 }

func (l *layout) pick(fields [][]byte) (picked row) {
	for role, place := range l.places {
		if place != absent && place < len(fields) {
			picked[role] = fields[place]
		}
	}
	return picked
}

// repeatsHeader spots the second header of files that were joined end to end.
func (l *layout) repeatsHeader(row *row) bool {
	repeats := func(role role) bool { return bytes.EqualFold(row[role], []byte(l.header[l.places[role]])) }
	return l.header != nil && repeats(opRole) && repeats(keyRole)
}

func (l *layout) check(fields [][]byte, row *row) error {
	if len(fields) > l.width && slices.ContainsFunc(fields[l.width:], isFilled) {
		return fmt.Errorf("the row has %d fields and the file %d columns; put a key that has %q in quotes", len(fields), l.width, l.delimiter)
	}
	for _, role := range [...]role{txnRole, opRole, keyRole} {
		if l.has(role) && len(row[role]) == 0 {
			return fmt.Errorf("the row has no %s", role)
		}
	}
	return nil
}

// gather brings each transaction's accesses together, in their order.
func (r *reader) gather(owners, sizes []int32) {
	for txn, size := range sizes {
		r.starts = append(r.starts, r.starts[txn]+size)
	}
	if slices.IsSorted(owners) {
		return
	}
	next, gathered := slices.Clone(r.starts), make([]core.Access, len(r.accesses))
	for i, txn := range owners {
		gathered[next[txn]] = r.accesses[i]
		next[txn]++
	}
	r.accesses = gathered
}
