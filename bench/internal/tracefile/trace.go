// Package tracefile reads and writes traces of transactions. docs/traces.md gives
// their forms. Each form has a file of its own here, and form.go says how to add one.
//
// Nothing in a file is dropped in silence. A line, a field or a column is either read,
// or refused, or named in a notice.
package tracefile

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/core"
)

// The limits of a trace.
const (
	MaxBytes    = 1 << 30           // unpacked
	MaxLine     = delimited.MaxLine // also of one JSON object, or one EDN map
	MaxAccesses = 1_000_000         // of one transaction
)

// A Trace is transactions over keys that are numbered by first appearance. It
// does not change once it is read, so workloads may share one.
type Trace struct {
	// Transaction i is accesses[starts[i]:starts[i+1]].
	accesses []core.Access
	starts   []int32
	keys     names
	// fileOrder has the transaction of each access of the file, if the keys' numbers
	// depend on how the file interleaves its transactions. Otherwise it is nil.
	fileOrder []int32

	partitionOf    []int32 // by key; nil if the trace has no partitions
	partitionCount int

	path    string
	form    form
	notices []string
}

// Len is the number of transactions.
func (t *Trace) Len() int { return len(t.starts) - 1 }

// Txn returns a transaction's accesses, in the order of the file.
func (t *Trace) Txn(i int) []core.Access { return t.accesses[t.starts[i]:t.starts[i+1]] }

// Keys is the number of distinct keys.
func (t *Trace) Keys() int { return t.keys.len() }

// tableAndKey takes apart a name that fullName made.
func (t *Trace) tableAndKey(id uint64) (table, key []byte) {
	name := t.keys.name(int32(id))
	size, n := binary.Uvarint(name)
	return name[n : n+int(size)], name[n+int(size):]
}

// Describe gives a key as the file has it.
func (t *Trace) Describe(id uint64) string {
	table, key := t.tableAndKey(id)
	if len(table) == 0 {
		return fmt.Sprintf("%.100q", key)
	}
	return fmt.Sprintf("%.100q in %.40q", key, table)
}

// Digest is equal for traces with the same accesses, however they were saved.
// Stores and results hold it, so it must never change. It leaves out partitions.
func (t *Trace) Digest() string {
	hash := sha256.New()
	var words []byte
	for i := range t.Len() {
		words = binary.AppendUvarint(words[:0], uint64(len(t.Txn(i))))
		for _, a := range t.Txn(i) {
			words = binary.AppendUvarint(words, uint64(a))
		}
		hash.Write(words)
	}
	return fmt.Sprintf("sha256:%.8x", hash.Sum(nil))
}

// Notices say what was passed over in the file, and what had to be inferred.
// Each starts with the file's name.
func (t *Trace) Notices() (notices []string) {
	for _, notice := range t.notices {
		notices = append(notices, t.path+": "+notice)
	}
	return notices
}
