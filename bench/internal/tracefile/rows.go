package tracefile

import (
	"bytes"
	"errors"
	"fmt"
)

// A rowReader turns rows into accesses, whether they come from a table or from JSON.
type rowReader struct {
	*reader
	joined [roleCount][]byte
	// The op c creates in change capture, and commits in a textbook's history, which
	// writes with w. So a file with both is in doubt.
	sawC, sawW bool
	// beyondBasic says that some op was neither a read nor a write in their usual words.
	beyondBasic bool
}

// A row has the text for each role, or nil if there is no such column.
type row [roleCount][]byte

func (r *rowReader) pick(l *layout, fields [][]byte) (picked row, err error) {
	isEscaped := l.escapes >= 0 && fieldAt(fields, l.escapes) != nil
	picked[opRole] = l.everyOp
	for role, places := range l.places {
		switch {
		case len(places) > 1:
			r.joined[role] = r.joined[role][:0]
			isWhole := true
			for i, place := range places {
				r.joined[role] = appendPart(r.joined[role], i, fieldAt(fields, place))
				isWhole = isWhole && len(fieldAt(fields, place)) > 0
			}
			if isWhole {
				picked[role] = r.joined[role]
			}
		case len(places) == 1 && isEscaped:
			if picked[role], err = unescape(fieldAt(fields, places[0])); err != nil {
				return picked, err
			}
		case len(places) == 1:
			picked[role] = fieldAt(fields, places[0])
		}
	}
	return picked, nil
}

// fieldAt returns nil for a field that is empty or missing.
func fieldAt(fields [][]byte, place int) []byte {
	if place >= len(fields) || len(fields[place]) == 0 {
		return nil
	}
	return fields[place]
}

// appendPart adds part i to a name of several parts. Different parts never give one name.
func appendPart(name []byte, i int, part []byte) []byte {
	if i > 0 {
		name = append(name, '/')
	}
	for _, c := range part {
		if c == '/' || c == '\\' {
			name = append(name, '\\')
		}
		name = append(name, c)
	}
	return name
}

var errNoTxn = errors.New("the row has no txn")

const boundaryRows = "the rows that begin or commit, and have no key"

// addRow adds the access of one row.
func (r *rowReader) addRow(l *layout, fields [][]byte) error {
	row, err := r.pick(l, fields)
	if err != nil {
		return err
	}
	verb := lookUpVerb(row[opRole])
	isC := bytes.EqualFold(row[opRole], []byte("c"))
	r.beyondBasic = r.beyondBasic || verb > writeVerb
	switch {
	case verb == unknownVerb && l.repeatsHeader(fields):
		return nil
	case row[keyRole] == nil && (verb == boundaryVerb || isC && (r.sawW || !r.sawC)):
		r.skip(boundaryRows)
		return nil
	case row[txnRole] == nil && l.has(txnRole):
		return errNoTxn
	case row[opRole] == nil:
		return errors.New("the row has no op")
	case row[keyRole] == nil && verb == noneVerb:
		r.txnOf(&row)
		return nil
	case row[keyRole] == nil && verb.isAccess():
		return errors.New("the row has no key")
	case !verb.isAccess():
		return fmt.Errorf("op %.40q is not a read, such as r, get or select, or a write, such as w, set, update, insert or delete", row[opRole])
	}
	r.sawC, r.sawW = r.sawC || isC, r.sawW || bytes.EqualFold(row[opRole], []byte("w"))
	if r.sawC && r.sawW {
		return errors.New(`beside the op "w", the op "c" may be a commit or a create; leave a commit's key empty, or write "create"`)
	}
	key, err := r.add(r.txnOf(&row), row[tableRole], row[keyRole], verb.writes())
	if err != nil || row[partitionRole] == nil {
		return err
	}
	return r.assign(key, row[partitionRole])
}

func (r *rowReader) txnOf(row *row) txnNumber {
	if row[txnRole] == nil {
		return r.newTxn()
	}
	return r.txnNamed(row[txnRole])
}

// repeatsHeader spots a second header by its op and its key, since the header of a
// joined file may differ in the other columns.
func (l *layout) repeatsHeader(fields [][]byte) bool {
	repeats := func(r role) bool {
		place := l.places[r][0]
		return place < len(l.header) && bytes.EqualFold(fieldAt(fields, place), []byte(l.header[place]))
	}
	return l.places[opRole] != nil && repeats(opRole) && repeats(keyRole)
}
