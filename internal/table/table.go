// Package table stores a run's rows and finds them by key.
//
// A [Table] is a slab of rows and the index over them. A [Set] is all the tables of a
// run. Each worker reaches them through a [Client] of its own.
//
// Every key that a transaction touches has a row, even a key that is missing. The row
// of a missing key is marked absent in its stamp. An insert is then a write that marks a
// row present, and a delete is a write that marks it absent. So a protocol protects
// missing keys, inserts and deletes as it does any other row.
//
// Absent rows are reclaimed only at a quiet point, when no transaction is running.
// Between two quiet points an index entry never disappears and a row never moves. That
// is why workers need no reference counts or epochs to hold on to a row.
package table

import (
	"fmt"
	"sync"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// A Table is a slab of rows and the index that finds them.
type Table struct {
	index tableIndex
	slab  *raw.Slab
	homes raw.Array
	// unindexed counts the ids that have no entry in the index: all those with a home, or none.
	unindexed uint64
	// Ordered is the index of a scanned table, and nil for any other.
	Ordered  index.Ordered
	kind     index.Kind
	endBits  uint64 // the bits that are set in the last id of a group
	loaded   int    // rows before the first transaction
	reserved int    // rows that it can have before it must grow
	// reclaimed has the starting rows that were deleted. It is nil unless rows are loaded on demand.
	reclaimed map[uint64]bool
	workload.Table
}

// A tableIndex is an index with the further methods that both of Contend's have.
type tableIndex interface {
	index.Index
	// Part is equal for keys that must not be deleted at the same time.
	Part(key uint64) uint64
	// Replenish prepares memory for coming inserts.
	Replenish()
	// Reserve makes room for so many more keys.
	Reserve(keys int)
	// BytesFor returns the memory that this takes.
	BytesFor(keys int) int
}

// Config describes the tables of a run.
type Config struct {
	Schema *workload.Schema
	// Index is the kind for the tables that are not scanned.
	Index index.Kind
	// HeaderWords is the room that the protocol needs in each row.
	HeaderWords int
	// NoPrefetch makes each row wait to be fetched until it is accessed.
	NoPrefetch bool
	// Recorded says that the run keeps a history.
	Recorded bool
	// OnDemand, if not zero, has rows loaded when they are first touched. It is about how many will be.
	OnDemand int
	// Hook is nil on real threads.
	Hook *step.Hook
}

// A Set is the tables of one run.
type Set struct {
	Config
	Tables []Table
	// Homes has each table's array of rows, which may be empty.
	Homes [core.MaxTables]raw.Array

	indexed  bool // some table has its starting rows in an index, or is going to get others
	arena    raw.Arena
	growing  []growingIndex
	deleting []deleteLatch

	clientsMu sync.Mutex
	clients   []*Client
}

// Bytes is about the memory that the loaded tables will take.
func (c Config) Bytes() (bytes float64) {
	for _, t := range c.Schema.Tables {
		stride := raw.Stride(c.HeaderWords+raw.NumberWords(raw.RowHook(c.Hook, c.HeaderWords)), t.Size, t.Rows)
		bytes += float64(c.expectedRows(t))*float64(stride) + float64(c.indexedRows(t))*float64(KindOf(t, c.Index).EntryBytes())
	}
	return bytes
}

// New returns empty tables.
func New(config Config) (*Set, error) {
	s := &Set{Config: config, deleting: newDeleteLatches(config.Hook)}
	rowHook := raw.RowHook(config.Hook, config.HeaderWords)
	for _, def := range config.Schema.Tables {
		t := Table{Table: def, kind: KindOf(def, config.Index), endBits: endBits(&def)}
		ix, err := index.New(t.kind, config.indexedRows(def), def.ShardBits)
		if err != nil {
			s.Close()
			return nil, err
		}
		t.index = ix.(tableIndex)
		if config.OnDemand > 0 { // its index grows at once, since a quiet point would change the result
			t.reclaimed = map[uint64]bool{}
		} else if growing, ok := ix.(growingIndex); ok {
			s.growing = append(s.growing, growing)
			if !config.Schema.Fresh { // a workload that inserts is Fresh, as a rule
				growing.Pack(config.indexedRows(def))
			}
		}
		t.slab = raw.NewSlab(&s.arena, rowHook, config.HeaderWords, def.Size, config.expectedRows(def))
		t.homes = t.slab.Array(config.homeRows(def))
		s.Homes[len(s.Tables)] = t.homes
		if t.kind == index.Direct {
			t.unindexed = t.homes.Len
		}
		s.indexed = s.indexed || t.unindexed == 0 || config.Schema.Fresh
		if config.Recorded {
			t.slab.Record()
		}
		if def.Scanned {
			t.Ordered = ix.(index.Ordered)
		}
		s.Tables = append(s.Tables, t)
		config.Hook.Tell(step.Step{Op: step.Table, Key: uint64(def.Rows), Size: def.Size})
	}
	return s, nil
}

// Close releases the rows and the indexes.
func (s *Set) Close() {
	for i := range s.Tables {
		s.Tables[i].index.Close()
	}
	s.arena.Close()
	s.Tables = nil
}

// UseHeaderWords gives the running protocol n of each row's header words, after the first
// few. It needs a quiet point.
func (s *Set) UseHeaderWords(first, n int) {
	for i := range s.Tables {
		s.Tables[i].slab.UseWords(first, n)
	}
}

// Memory returns the bytes that the tables hold outside the Go heap, and the bytes that
// those with inserts will take when they next grow.
func (s *Set) Memory() (mapped, nextGrowth int64) {
	mapped = s.arena.Mapped()
	for i := range s.Tables {
		t := &s.Tables[i]
		mapped += t.index.Mapped()
		// A slab grows by an eighth, and a hash index doubles.
		if rows := t.slab.Rows(); rows > max(t.loaded, t.reserved) && !t.loadsOnDemand() {
			nextGrowth += int64(rows/8*t.slab.Stride()) + 2*t.index.Mapped()
		}
	}
	return mapped, nextGrowth
}

// Row returns the row that an entry of the table's index refers to.
func (t *Table) Row(ref raw.Ref, key core.Key) raw.Row { return t.slab.Row(ref, uint64(key)) }

func endBits(t *workload.Table) uint64 {
	if t.GroupBits == 0 {
		return core.MaxID
	}
	return 1<<t.GroupBits - 1
}

// GroupEnd returns the last id of the group that id is in.
func (t *Table) GroupEnd(id uint64) uint64 { return id | t.endBits }

// Reserved reports whether id ends a group of a scanned table. That row is always
// absent, and guards the gap after the group's last key.
func (t *Table) Reserved(id uint64) bool { return t.Scanned && id == t.GroupEnd(id) }

// Present reports whether an image is that of a row that exists.
func Present(image []byte) bool { return *raw.Stamp(image)&raw.Present != 0 }

// Partition returns a row's static partition, or -1 if it belongs to all.
func Partition(schema *workload.Schema, key core.Key) int {
	if cover := schema.Tables[key.Table()].Cover; cover != nil {
		key = cover(key.ID()) // whoever declares the cover may touch the row, so the two go together
	}
	partition := schema.Tables[key.Table()].Partition
	if partition == nil {
		return 0
	}
	// The id that ends a scanned group lies past those that the workload knows.
	return min(partition(key.ID()), schema.Partitions-1)
}

// Describe names a row in a report.
func Describe(schema *workload.Schema, key core.Key) string {
	t := &schema.Tables[key.Table()]
	reserved := t.Scanned && key.ID() == key.ID()|endBits(t)
	switch {
	case reserved && t.GroupBits == 0:
		return t.Name + "[end]"
	case reserved:
		return fmt.Sprintf("%s[end of group %d]", t.Name, key.ID()>>t.GroupBits)
	case t.Describe != nil:
		return t.Name + "[" + t.Describe(key.ID()) + "]"
	}
	return fmt.Sprintf("%s[%d]", t.Name, key.ID())
}
