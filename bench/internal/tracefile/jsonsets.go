package tracefile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/tracefile/jsonscan"
)

// jsonSets is our own JSON. An object is a transaction:
//
//	{"reads": ["alice"], "writes": ["bob", 17]}
type jsonSets struct{}

func init() { register(jsonSets{}, "json", "JSON with a transaction in each object") }

// recognize claims any JSON, so that it can say what an object of no form lacks.
func (jsonSets) recognize(s *sample) match {
	found := s.ifJSON(syntaxOnly)
	for name, value := range jsonscan.Members(s.object) {
		if !newField(string(name), s.options.Names == ExactNames).holdsKeys(value) {
			continue
		}
		if slices.ContainsFunc(slices.Collect(jsonscan.Items(value)), jsonscan.IsObject) {
			return s.ifJSON(shapeOnly) // it may be Fabric's
		}
		found = s.ifJSON(own)
	}
	return found
}

func (jsonSets) read(r *reader) error {
	j := jsonReader{reader: r, fields: map[string]*field{}}
	return r.eachObject(r.objects(), j.addObject)
}

// A side is the reads or the writes of a transaction.
type side int

const (
	readSide side = iota
	writeSide
)

func (s side) String() string { return [...]string{"reads", "writes"}[s] }

// A fieldKind is what a JSON field's name suggests that it holds.
type fieldKind int

const (
	unknownField    fieldKind = iota
	setField                  // "reads" or "writes"
	synonymField              // such as "write_set"
	additionField             // such as "inserts", which adds to the writes
	misspeltField             // such as "wirtes"
	partitionsField           // "partitions"
)

// A field is what is known of one name in the file's objects.
type field struct {
	name string
	kind fieldKind
	side side
	// These keep the notices from being searched again for every object.
	notedRead, notedValue, notedList bool
}

func newField(name string, exact bool) *field {
	f := &field{name: name}
	simple := simplify(name)
	sets, additions := [...][]string{readSetNames, writeSetNames}, [...][]string{moreReadNames, moreWriteNames}
	for _, f.side = range []side{readSide, writeSide} {
		switch {
		case strings.EqualFold(name, f.side.String()):
			f.kind = setField
		case exact:
		case slices.Contains(sets[f.side], simple):
			f.kind = synonymField
		case slices.Contains(additions[f.side], simple):
			f.kind = additionField
		case misspells(simple, sets[f.side]):
			f.kind = misspeltField
		case simple == "partitions":
			f.kind = partitionsField
		}
		if f.kind != unknownField {
			break
		}
	}
	return f
}

// holdsKeys decides by the value too, because "w": 3 may be a warehouse and
// "updates": 2 a count. But "write_set": "a" is meant as keys, though it is no list.
func (f *field) holdsKeys(value []byte) bool {
	switch f.kind {
	case setField:
		return true
	case synonymField:
		isInitials := len(f.name) <= 2
		return value[0] == '[' || !isInitials && (value[0] == '"' || value[0] == '{')
	case additionField:
		return value[0] == '['
	}
	return false
}

// maxFields bounds the memory for a file whose objects all have different names.
const maxFields = 10_000

// A jsonReader turns objects into transactions.
type jsonReader struct {
	*reader
	fields map[string]*field
	// Of the current object:
	lists [2][]keyList // by side
	maps  [][]byte     // the values of "partitions"
}

// A keyList is a field that holds keys, and its value.
type keyList struct {
	*field
	value []byte
}

func (j *jsonReader) field(name []byte) *field {
	f := j.fields[string(name)]
	if f == nil {
		f = newField(string(name), j.options.Names == ExactNames)
		if len(j.fields) < maxFields {
			j.fields[f.name] = f
		}
	}
	return f
}

func (j *jsonReader) addObject(object []byte) error {
	if err := j.sortFields(object); err != nil {
		return err
	}
	txn := j.newTxn()
	for _, lists := range j.lists {
		for _, list := range lists {
			if err := j.addList(txn, list); err != nil {
				return err
			}
		}
	}
	for _, assignments := range j.maps {
		j.partitions.given = true
		for key, value := range jsonscan.Members(assignments) {
			partition, _ := jsonscan.Text(value) // isPartitionMap has checked it
			if err := j.assignByName(key, partition); err != nil {
				return err
			}
		}
	}
	return nil
}

// sortFields finds an object's lists and partitions, and notes its other fields.
func (j *jsonReader) sortFields(object []byte) error {
	j.lists[readSide], j.lists[writeSide], j.maps = j.lists[readSide][:0], j.lists[writeSide][:0], j.maps[:0]
	var sets, misspelt [2]*field // by side
	for name, value := range jsonscan.Members(object) {
		f := j.field(name)
		switch {
		case f.holdsKeys(value):
			if f.kind != additionField {
				if sets[f.side] != nil {
					return setTwice(sets[f.side], f)
				}
				sets[f.side] = f
			}
			j.lists[f.side] = append(j.lists[f.side], keyList{f, value})
		case f.kind == partitionsField && isPartitionMap(value):
			j.maps = append(j.maps, value)
		default:
			if f.kind == misspeltField && value[0] == '[' {
				misspelt[f.side] = f
			}
			j.passOver(f, value)
		}
	}
	for side, f := range misspelt {
		if f != nil && sets[side] == nil {
			return fmt.Errorf("field %.40q looks like a misspelling of %q; correct it, or give --trace-names exact to pass it over", f.name, f.side)
		}
	}
	if len(j.lists[readSide])+len(j.lists[writeSide]) == 0 {
		return errors.New(`the object needs the lists "reads" and "writes", or one of them`)
	}
	return nil
}

func setTwice(first, second *field) error {
	if strings.EqualFold(first.name, second.name) {
		return errors.New("bad JSON: the object has one list twice")
	}
	return fmt.Errorf("both %.40q and %.40q could be the %s; keep one, or give --trace-names exact to read only %q", first.name, second.name, first.side, first.side)
}

func isPartitionMap(value []byte) bool {
	if value[0] != '{' {
		return false
	}
	for _, partition := range jsonscan.Members(value) {
		if _, ok := jsonscan.Text(partition); !ok {
			return false
		}
	}
	return true
}

func (j *jsonReader) passOver(f *field, value []byte) {
	list, noted := &j.passedOver, &f.notedValue
	if value[0] == '[' || value[0] == '{' {
		list, noted = &j.passedOverLists, &f.notedList
	}
	if !*noted {
		*noted = true
		list.add(fmt.Sprintf("field %.40q", f.name))
	}
}

func (j *jsonReader) addList(txn txnNumber, list keyList) error {
	if list.kind != setField && !list.notedRead {
		list.notedRead = true
		j.synonyms.add(fmt.Sprintf("field %.40q as %s", list.name, list.side))
	}
	if string(list.value) == "null" {
		return nil
	}
	if list.value[0] != '[' {
		return list.errorf("%.40s is not a list of keys", list.value)
	}
	for value := range jsonscan.Items(list.value) {
		table, key, ok := j.keyOf(value)
		if !ok {
			return list.errorf(`key %.40s is neither a string, an integer, nor an object with a "key"`, value)
		}
		if _, err := j.add(txn, table, key, list.side == writeSide); err != nil {
			return err
		}
	}
	return nil
}

// keyOf reads a key, which may be an object such as {"table": "accounts", "key": 7}.
func (j *jsonReader) keyOf(value []byte) (table, key []byte, ok bool) {
	if !jsonscan.IsObject(value) {
		key, ok = jsonscan.Text(value)
		return nil, key, ok
	}
	for name, member := range jsonscan.Members(value) {
		switch simplify(string(name)) {
		case "key":
			key, ok = jsonscan.Text(member)
		case "table", "namespace":
			table = jsonscan.Plain(member)
		default:
			j.passedOver.add(fmt.Sprintf("field %.40q of keys", name))
		}
	}
	return table, key, ok
}

// errorf adds the way out for a field that was only taken to hold keys.
func (l keyList) errorf(format string, value []byte) error {
	err := fmt.Errorf(format, value)
	if l.kind == setField {
		return err
	}
	return fmt.Errorf("field %.40q: %w; give --trace-names exact to pass it over", l.name, err)
}
