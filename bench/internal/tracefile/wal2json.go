package tracefile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/contend-db/contend/bench/internal/tracefile/jsonscan"
)

// wal2json is PostgreSQL's changes, from the plug-in of that name. In its first format an
// object is a transaction with a list "change". In its second an object is one change,
// between the actions B and C. Only the option include-pk says which columns are the key.
type wal2json struct{}

func init() { register(wal2json{}, "wal2json", "PostgreSQL's changes, from wal2json") }

func (wal2json) recognize(s *sample) match {
	// The action B alone may also begin plain rows, which a table of columns would follow.
	isBegin := string(jsonscan.Member(s.object, "action")) == `"B"` && s.firstLine(sure, hasColumns).line > 0
	if isBegin || jsonscan.IsList(jsonscan.Member(s.object, "change")) {
		return s.ifJSON(sure)
	}
	return s.ifObject("action", "schema", "table")
}

func hasColumns(text []byte) bool {
	return bytes.Contains(text, []byte(`"columns":`)) || bytes.Contains(text, []byte(`"identity":`))
}

func (wal2json) read(r *reader) error {
	w := walReader{reader: r, txn: noTxn}
	return r.eachObject(r.objects(), func(object []byte) error {
		changes := jsonscan.Member(object, "change")
		if changes == nil {
			return w.addAction(object)
		}
		w.txn, w.inTxn = noTxn, true
		for change := range jsonscan.Items(changes) {
			if err := w.addChange(change); err != nil {
				return err
			}
		}
		return nil
	})
}

const noTxn txnNumber = -1

type walReader struct {
	*reader
	inTxn bool
	txn   txnNumber // noTxn until it has a change
}

// addAction reads an object of the second format.
func (w *walReader) addAction(object []byte) error {
	action := string(jsonscan.Plain(jsonscan.Member(object, "action")))
	switch action {
	case "B", "C":
		w.txn, w.inTxn = noTxn, action == "B"
		return nil
	case "M", "T":
		w.skip(walOthers)
		return nil
	case "I", "U", "D":
	default:
		return fmt.Errorf("the action %.40q is none of B, C, I, U, D, M and T", action)
	}
	columns := func(field string) (names []string, row changedRow) {
		row = changedRow{}
		for column := range jsonscan.Items(jsonscan.Member(object, field)) {
			name := string(jsonscan.Plain(jsonscan.Member(column, "name")))
			names, row[name] = append(names, name), jsonscan.Member(column, "value")
		}
		return names, row
	}
	key, _ := columns("pk")
	_, before := columns("identity")
	_, after := columns("columns")
	return w.addRows(object, key, before, after)
}

const walOthers = "messages and truncations"

// addChange reads a change of the first format.
func (w *walReader) addChange(change []byte) error {
	if kind := string(jsonscan.Plain(jsonscan.Member(change, "kind"))); kind == "message" || kind == "truncate" {
		w.skip(walOthers)
		return nil
	}
	columns := func(object []byte, namesField, valuesField string) (names []string, row changedRow) {
		row = changedRow{}
		values := slices.Collect(jsonscan.Items(jsonscan.Member(object, valuesField)))
		for name := range jsonscan.Items(jsonscan.Member(object, namesField)) {
			names = append(names, string(jsonscan.Plain(name)))
			row[names[len(names)-1]] = fieldAt(values, len(names)-1)
		}
		return names, row
	}
	key, _ := columns(jsonscan.Member(change, "pk"), "pknames", "")
	_, before := columns(jsonscan.Member(change, "oldkeys"), "keynames", "keyvalues")
	_, after := columns(change, "columnnames", "columnvalues")
	return w.addRows(change, key, before, after)
}

// addRows writes the row before a change and the row after it, which are mostly one.
func (w *walReader) addRows(change []byte, keyColumns []string, before, after changedRow) error {
	table := slices.Concat(jsonscan.Plain(jsonscan.Member(change, "schema")), []byte("."), jsonscan.Plain(jsonscan.Member(change, "table")))
	table = bytes.TrimPrefix(table, []byte("."))
	if keyColumns == nil {
		return fmt.Errorf("the change to %.40q does not say which columns are the key; give the table a primary key, and wal2json the option include-pk", table)
	}
	keys := changedKeys(keyColumns, before, after)
	if keys == nil {
		return errors.New("the change lacks a column of its key")
	}
	if xid := jsonscan.Member(change, "xid"); !w.inTxn && xid != nil {
		w.txn = w.txnNamed(xid)
	} else if !w.inTxn || w.txn == noTxn {
		w.txn = w.newTxn()
	}
	return w.addAll(w.txn, table, keys, true)
}
