package tracefile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// A keyList is the text of a JSON list, which may be given only once.
type keyList []byte

func (l *keyList) UnmarshalJSON(text []byte) error {
	if len(*l) > 0 {
		return errors.New("the object has one list twice")
	}
	*l = append(*l, text...)
	return nil
}

func (r *reader) readJSON() error {
	// Other fields are passed over, so the likely slips have to be caught by name.
	var txn struct{ Reads, Writes, Read, Write keyList }
	for more := true; more; more = r.next() {
		line := bytes.TrimSpace(r.lines.Bytes())
		if len(line) == 0 {
			continue
		}
		txn.Reads, txn.Writes = txn.Reads[:0], txn.Writes[:0]
		if line[0] != '{' {
			return r.errorf("this is not a JSON object")
		}
		if err := json.Unmarshal(line, &txn); err != nil {
			return r.errorf("bad JSON: %w", err)
		}
		if len(txn.Reads)+len(txn.Writes) == 0 || len(txn.Read)+len(txn.Write) > 0 {
			return r.errorf(`the object needs the lists "reads" and "writes", or one of them, spelled just so`)
		}
		if err := r.addList(txn.Reads, false); err != nil {
			return err
		}
		if err := r.addList(txn.Writes, true); err != nil {
			return err
		}
		r.starts = append(r.starts, int32(len(r.accesses)))
	}
	return nil
}

// addList walks a list that is known to be valid JSON.
func (r *reader) addList(list []byte, writes bool) error {
	if len(list) == 0 || string(list) == "null" {
		return nil
	}
	if list[0] != '[' {
		return r.errorf("%.40s is not a list of keys", list)
	}
	for list = list[1:]; ; {
		if list = bytes.TrimLeft(list, ", \t"); list[0] == ']' {
			return nil
		}
		key, size, err := firstKey(list)
		if err != nil {
			return r.errorf("%w", err)
		}
		if len(r.accesses)-int(r.starts[r.Len()]) == MaxAccesses {
			return r.tooLong()
		}
		r.add(nil, key, writes)
		list = list[size:]
	}
}

// firstKey returns the text of the string or integer at the start of a list. An
// integer keeps its digits, so it may have any size, and 7 is the same key as "7".
func firstKey(list []byte) (key []byte, size int, err error) {
	if list[0] != '"' {
		key = list[:bytes.IndexAny(list, ", \t]")]
		if len(key) == 0 || len(bytes.Trim(key, "-0123456789")) > 0 {
			err = fmt.Errorf("key %.40s is neither a string nor an integer", key)
		}
		return key, len(key), err
	}
	escaped := false
	for size = 1; list[size] != '"'; size++ {
		if list[size] == '\\' {
			escaped, size = true, size+1
		}
	}
	if size++; !escaped {
		return list[1 : size-1], size, nil
	}
	var text string
	err = json.Unmarshal(list[:size], &text)
	return []byte(text), size, err
}
