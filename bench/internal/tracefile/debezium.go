package tracefile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/contend-db/contend/bench/internal/tracefile/jsonscan"
)

// debezium is the values of Debezium's change events, with or without their schemas:
//
//	{"op": "u", "before": null, "after": {"id": 7}, "source": {"table": "accounts", "txId": 31}}
//
// An event's value does not say which columns are the key. --trace-columns does, or else it is id.
type debezium struct{}

func init() { register(debezium{}, "debezium", "Debezium's change events") }

func (debezium) takesColumns() {}

func (debezium) recognize(s *sample) match {
	event := debeziumPayload(s.object)
	hasRow := jsonscan.IsObject(jsonscan.Member(event, "before")) || jsonscan.IsObject(jsonscan.Member(event, "after"))
	if !hasRow || jsonscan.Member(event, "op") == nil || !jsonscan.IsObject(jsonscan.Member(event, "source")) {
		return match{}
	}
	return s.ifJSON(sure)
}

func debeziumPayload(object []byte) []byte {
	if payload := jsonscan.Member(object, "payload"); payload != nil {
		return payload
	}
	return object
}

func (debezium) read(r *reader) error {
	key := []string{"id"}
	switch choices := r.columns.byName; {
	case r.options.Columns == "":
		r.notef(`took the column "id" for the key of every table; --trace-columns key=NAME names another`)
	case len(choices) == 1 && choices[0].name == keyRole.String():
		key = strings.Split(choices[0].column, "+")
	default:
		return errors.New("for Debezium's events, --trace-columns only names the key, as in key=id")
	}
	s := r.objects()
	s.SkipsNulls = true // a tombstone follows each delete
	return r.eachObject(s, func(object []byte) error { return r.addDebeziumEvent(debeziumPayload(object), key) })
}

func (r *reader) addDebeziumEvent(event []byte, keyColumns []string) error {
	switch op := string(jsonscan.Plain(jsonscan.Member(event, "op"))); {
	case op == "r":
		r.skip("the rows of a snapshot")
		return nil
	case op == "t" || op == "m" || string(event) == "null":
		r.skip("truncations, messages and tombstones")
		return nil
	case op != "c" && op != "u" && op != "d":
		return fmt.Errorf("the event's op %.40q is none of c, u, d, r, t and m", op)
	}
	row := func(name string) changedRow {
		columns := changedRow{}
		for column, value := range jsonscan.Members(jsonscan.Member(event, name)) {
			columns[string(column)] = value
		}
		return columns
	}
	keys := changedKeys(keyColumns, row("before"), row("after"))
	if keys == nil {
		return fmt.Errorf("the row has no column %.40q; say which is the key with --trace-columns key=NAME", strings.Join(keyColumns, "+"))
	}
	source := row("source")
	var table []string
	for _, part := range []string{"db", "schema", "table"} {
		if name := jsonscan.Plain(source[part]); len(name) > 0 {
			table = append(table, string(name))
		}
	}
	// PostgreSQL and Oracle give a txId, and MySQL a gtid. The transaction's own id comes
	// last, since PostgreSQL's has the change's position in it.
	for _, id := range [][]byte{source["txId"], source["gtid"], source["commit_lsn"], row("transaction")["id"]} {
		if name := jsonscan.Plain(id); len(name) > 0 {
			return r.addAll(r.txnNamed(name), []byte(strings.Join(table, ".")), keys, true)
		}
	}
	r.noteOnce("an event that names no transaction is one by itself")
	return r.addAll(r.newTxn(), []byte(strings.Join(table, ".")), keys, true)
}
