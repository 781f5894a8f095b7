package table

import (
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
)

// The starting rows of a dense table lie in an array, in the order of their ids. So a row's address
// follows from its key. That place is the row's home, and the indexes use it in two ways:
//
//   - The direct index has no entry for such an id. Its row is always there, absent or present, and
//     is never reclaimed. Only the ids past the array go into a hash index.
//   - The hash index has an entry for every row, and that is what counts: a row that was deleted and
//     inserted again lies elsewhere. But a look-up asks for the home and for the entry at once, so
//     that the two cache misses overlap.

func isDense(t workload.Table) bool { return t.Dense || t.Fill != nil }

// KindOf returns the index that a table gets in a run which asks for some kind.
func KindOf(t workload.Table, asked index.Kind) index.Kind {
	switch {
	case t.Scanned:
		return index.BTree
	case asked == index.Direct && !isDense(t):
		return index.Hash
	}
	return asked
}

// homeRows is the length of a table's array. One that is loaded on demand has none, since it
// would touch little of it.
func (c Config) homeRows(t workload.Table) int {
	if isDense(t) && c.OnDemand == 0 && KindOf(t, c.Index) != index.BTree {
		return t.Rows
	}
	return 0
}

// indexedRows is how many entries a table's index is made for.
func (c Config) indexedRows(t workload.Table) int {
	if KindOf(t, c.Index) == index.Direct {
		return c.expectedRows(t) - c.homeRows(t)
	}
	return c.expectedRows(t)
}

// isPermanent reports whether an id's row is never made or reclaimed, as far as a scheduler can tell.
func (t *Table) isPermanent(id uint64) bool { return t.kind == index.Direct && id < uint64(t.Rows) }

// refOf returns the reference of an id's row, or zero.
func (t *Table) refOf(id uint64) raw.Ref {
	if id < t.unindexed {
		return t.homes.Ref(id)
	}
	return t.index.Get(id)
}

// eachRef visits every row that has ever been present, and others that have an entry.
func (t *Table) eachRef(visit func(id uint64, ref raw.Ref)) {
	for id := range t.unindexed {
		if *raw.Stamp(t.Home(core.Key(id)).Image()) != 0 {
			visit(id, t.homes.Ref(id))
		}
	}
	t.index.Each(visit)
}

// Home returns the row at a key's home, which it must have.
func (t *Table) Home(key core.Key) raw.Row { return t.homes.Row(key.ID(), uint64(key)) }

// FetchEntry starts loading an id's entry in the index, if it has both that and a home. It returns
// the entry's place, for IsAtHome.
func (t *Table) FetchEntry(id uint64) (entry index.Hint) {
	if id < t.homes.Len-t.unindexed {
		return t.fetchEntry(id)
	}
	return entry
}

func (t *Table) fetchEntry(id uint64) index.Hint {
	entry := t.index.Hint(id)
	raw.FetchLine(entry.Addr())
	return entry
}

// IsAtHome is the quick path of LookUp. If it reports true, the row is Table.Home.
func (c *Client) IsAtHome(t *Table, id uint64, entry index.Hint) bool {
	return c.quick && (id < t.unindexed || id < t.homes.Len && entry.Get(id) == t.homes.Ref(id))
}
