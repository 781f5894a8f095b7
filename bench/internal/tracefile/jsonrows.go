package tracefile

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/bench/internal/tracefile/jsonscan"
)

// jsonRows is JSON in which an object is one access. Its fields are named as the
// columns of a table are:
//
//	{"txn": 1, "op": "read", "key": "alice"}
type jsonRows struct{}

func init() { register(jsonRows{}, "json-rows", "JSON with an access in each object") }

func (jsonRows) takesColumns() {}

func (jsonRows) recognize(s *sample) match {
	var names []string
	var values [][]byte
	for name, value := range jsonscan.Members(s.object) {
		names, values = append(names, string(name)), append(values, value)
	}
	l, _ := newLayout(names, s.columns.byName, s.options.Names) // reading reports any fault
	if l.has(keyRole) || verbOf(l, values) != unknownVerb {
		return s.ifJSON(shapeOnly)
	}
	return match{}
}

func (jsonRows) read(r *reader) error {
	if r.columns.inOrder != nil {
		return textfile.Errorf(r.lines.Number+1, "the fields of JSON have no order; name them, as in --trace-columns key=url,op=method")
	}
	j := jsonRowReader{rowReader: rowReader{reader: r}, layouts: map[string]*layout{}}
	return r.eachObject(r.objects(), j.addObject)
}

func verbOf(l *layout, values [][]byte) verb {
	if l.places[opRole] == nil {
		return unknownVerb
	}
	return lookUpVerb(jsonscan.Plain(values[l.places[opRole][0]]))
}

// maxLayouts bounds the memory for a file whose objects all have different fields.
const maxLayouts = 1000

type jsonRowReader struct {
	rowReader
	layouts map[string]*layout // by the names of an object's fields
	first   *layout
	// Of the current object:
	shape         []byte
	names, values [][]byte
}

func (j *jsonRowReader) addObject(object []byte) error {
	j.shape, j.names, j.values = j.shape[:0], j.names[:0], j.values[:0]
	for name, value := range jsonscan.Members(object) {
		j.shape, j.names, j.values = appendPart(j.shape, len(j.names), name), append(j.names, name), append(j.values, value)
	}
	l, err := j.layout()
	if !l.has(keyRole) && verbOf(l, j.values) == boundaryVerb {
		j.skip(boundaryRows)
		return nil
	}
	if err != nil {
		return err
	}
	for _, places := range l.places {
		for _, place := range places {
			if jsonscan.IsList(j.values[place]) {
				return fmt.Errorf("field %.40q is a list, but an object with an op is one access", j.names[place])
			}
			j.values[place] = jsonscan.Plain(j.values[place])
		}
	}
	for _, place := range l.places[opRole] {
		j.values[place] = bytes.TrimSpace(j.values[place])
	}
	if j.first == nil {
		j.first = l
	}
	if l.has(txnRole) != j.first.has(txnRole) {
		return errors.New("some objects have a txn and some have none")
	}
	return j.addRow(l, j.values)
}

// layout returns the layout of the current object's fields.
func (j *jsonRowReader) layout() (*layout, error) {
	if l := j.layouts[string(j.shape)]; l != nil {
		return l, nil
	}
	var names []string
	for _, name := range j.names {
		names = append(names, string(name))
	}
	l, err := newLayout(names, j.columns.byName, j.options.Names)
	if missing, ok := errors.AsType[missingRole](err); ok {
		return l, fmt.Errorf("the object has no field %s; say which it is with --trace-columns %[1]s=NAME", role(missing))
	} else if err != nil {
		return l, err
	}
	l.escapes = -1
	j.noteLayout(l, len(names), "field")
	j.partitions.given, j.partitions.optional = j.partitions.given || l.has(partitionRole), l.partitionsOptional
	if len(j.layouts) < maxLayouts {
		j.layouts[string(j.shape)] = l
	}
	return l, nil
}
