// Package tracefile reads and writes traces of transactions: as CSV, as JSON, or as
// lines that list keys. docs/traces.md gives the formats.
//
// Nothing in a file is dropped in silence. A field or a column is either read, or
// refused as a likely misspelling, or named in a notice.
package tracefile

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/contend-db/contend/core"
)

// The limits of a trace.
const (
	MaxBytes    = 1 << 30   // unpacked
	MaxLine     = 16 << 20  // also of one JSON object
	MaxAccesses = 1_000_000 // of one transaction
)

// A Trace is transactions over keys that are numbered by first appearance. It
// does not change once it is read, so workloads may share one.
type Trace struct {
	// Transaction i is accesses[starts[i]:starts[i+1]].
	accesses []core.Access
	starts   []int32
	keys     names

	partitionOf    []int32 // by key; nil if the trace has no partitions
	partitionCount int
	notices        []string
}

// Len is the number of transactions.
func (t *Trace) Len() int { return len(t.starts) - 1 }

// Txn returns a transaction's accesses, in the order of the file.
func (t *Trace) Txn(i int) []core.Access { return t.accesses[t.starts[i]:t.starts[i+1]] }

// Keys is the number of distinct keys.
func (t *Trace) Keys() int { return t.keys.len() }

// Describe gives a key as the file has it.
func (t *Trace) Describe(id uint64) string {
	name := t.keys.name(int32(id))
	size, n := binary.Uvarint(name)
	table, key := name[n:n+int(size)], name[n+int(size):]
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
func (t *Trace) Notices() []string { return t.notices }
