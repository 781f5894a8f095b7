package engine

import (
	"fmt"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
)

// A table is a slab of rows and the index that finds them.
//
// Any key that a transaction touches has a row, so that the protocol can protect
// it; the row of a missing key is marked absent in its stamp. Absent rows are
// reclaimed only at quiet points, so within a round an entry never disappears
// and a handle never dangles.
type table struct {
	index   index.Index
	slab    *raw.Slab
	ordered index.Ordered // only for a scanned table
	last    uint64        // the bits that are set in the last id of a group
	loaded  int64         // bytes of rows before the first transaction
	workload.Table
}

func (e *Engine) indexKind(t workload.Table) index.Kind {
	if t.Scanned {
		return index.BTree
	}
	return e.config.Index
}

func (e *Engine) makeTables() error {
	for _, def := range e.schema.Tables {
		ix, err := index.New(e.indexKind(def), def.Rows, def.ShardBits)
		if err != nil {
			return err
		}
		t := table{Table: def, index: ix, last: core.MaxID}
		t.slab = raw.NewSlab(&e.arena, e.hook, e.instance.HeaderWords, def.Size, def.Rows)
		if def.Scanned {
			t.ordered = ix.(index.Ordered)
		}
		if def.GroupBits != 0 {
			t.last = 1<<def.GroupBits - 1
		}
		e.tables = append(e.tables, t)
	}
	return nil
}

// reserved reports whether id is the one that ends a scanned group.
func (t *table) reserved(id uint64) bool { return t.Scanned && id&t.last == t.last }

func present(image []byte) bool { return *raw.Stamp(image)&raw.Present != 0 }

// resolve returns the key's row, and makes an absent one if there is none.
func (w *worker) resolve(key core.Key) (row raw.Row, created bool) {
	t := &w.tables[key.Table()]
	ref := t.index.Get(key.ID())
	if ref == 0 {
		return w.create(key)
	}
	return t.slab.Row(ref, uint64(key)), false
}

// create is resolve for a key that probably has no row.
func (w *worker) create(key core.Key) (row raw.Row, created bool) {
	t, cursor := &w.tables[key.Table()], &w.cursors[key.Table()]
	fresh := t.slab.Alloc(cursor)
	ref := t.index.Add(key.ID(), fresh)
	if ref != fresh {
		cursor.Release(fresh)
	}
	return t.slab.Row(ref, uint64(key)), ref == fresh
}

// reclaim drops the rows that this worker left absent. It needs a quiet point.
func (w *worker) reclaim() {
	for _, key := range w.vacant {
		t := &w.tables[key.Table()]
		ref := t.index.Get(key.ID())
		if ref == 0 || t.reserved(key.ID()) || present(t.slab.Row(ref, 0).Image()) {
			continue
		}
		if w.log != nil {
			w.e.history.Bury(key, t.slab.Row(ref, 0).Image())
		}
		t.index.Delete(key.ID())
		w.cursors[key.Table()].Release(ref)
	}
	w.vacant = w.vacant[:0]
}

// describe names a row in a report.
func describe(schema *workload.Schema, key core.Key) string {
	t := &schema.Tables[key.Table()]
	last := uint64(core.MaxID)
	if t.GroupBits != 0 {
		last = 1<<t.GroupBits - 1
	}
	switch {
	case t.Scanned && key.ID()&last == last && t.GroupBits == 0:
		return t.Name + "[end]"
	case t.Scanned && key.ID()&last == last:
		return fmt.Sprintf("%s[end of group %d]", t.Name, key.ID()>>t.GroupBits)
	case t.Describe != nil:
		return t.Name + "[" + t.Describe(key.ID()) + "]"
	}
	return fmt.Sprintf("%s[%d]", t.Name, key.ID())
}

// snapshot is workload.Snapshot.
type snapshot struct{ e *Engine }

func (s snapshot) Tally(i int) int64 { return s.e.tallies[i] }

func (s snapshot) Get(key core.Key) []byte {
	t := &s.e.tables[key.Table()]
	if ref := t.index.Get(key.ID()); ref != 0 {
		if image := t.slab.Row(ref, 0).Image(); present(image) {
			return image[raw.StampSize:]
		}
	}
	return nil
}

func (s snapshot) Each(table int, visit func(id uint64, payload []byte)) {
	s.e.tables[table].each(func(id uint64, image []byte) {
		if present(image) {
			visit(id, image[raw.StampSize:])
		}
	})
}

// each visits every row, absent ones too. It needs a quiet point.
func (t *table) each(visit func(id uint64, image []byte)) {
	var ahead [64]raw.Row
	var hints raw.Hints
	n := 0
	flush := func() {
		hints.Issue()
		for _, row := range ahead[:n] {
			visit(row.ID, row.Image())
		}
		n = 0
	}
	t.index.Each(func(id, ref uint64) {
		ahead[n] = t.slab.Row(ref, id)
		hints.Add(ahead[n].Addr())
		if n++; n == len(ahead) {
			flush()
		}
	})
	flush()
}

func (e *Engine) rowBytes() (n int64) {
	for i := range e.tables {
		n += e.tables[i].slab.Bytes()
	}
	return n
}
