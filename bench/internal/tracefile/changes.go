package tracefile

import (
	"bytes"
	"slices"

	"github.com/contend-db/contend/bench/internal/tracefile/jsonscan"
)

// A changedRow is a row in a log of changes. It has JSON values by their columns' names.
type changedRow map[string][]byte

// key joins the values of some columns. It returns nil if one is missing.
func (row changedRow) key(columns []string) (key []byte) {
	for i, column := range columns {
		value := jsonscan.Plain(row[column])
		if value == nil || len(columns) == 1 {
			return value
		}
		if key = appendPart(key, i, value); len(key) > MaxLine {
			return nil // one long column is named many times
		}
	}
	return key
}

// changedKeys returns the keys that a change writes. There are two if it changes the key.
func changedKeys(columns []string, before, after changedRow) [][]byte {
	keys := slices.DeleteFunc([][]byte{before.key(columns), after.key(columns)}, func(key []byte) bool { return key == nil })
	if len(keys) == 0 {
		return nil
	}
	return slices.CompactFunc(keys, bytes.Equal)
}
