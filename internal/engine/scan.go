package engine

import (
	"fmt"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
)

// Scans are made phantom-safe through rows, so that no protocol knows of ranges.
//
// The guard of a gap between keys is the next present row, or the reserved row
// that ends the group. A scanner reads every row in its range, absent ones too,
// and goes on up to the guard of the gap at its upper end. An inserter adds its
// index entry, and then writes every row up to its guard. A deleter writes only
// its own row, whose entry stays until a quiet point.
//
// An entry can appear between a scanner's search of the index and its read of
// the guard. So each gap is searched again after the row above it has been read.
// An entry that appears later still belongs to an inserter that has yet to write
// the guard, and the protocol orders the two. The scan starts over only for a new
// row that it sees as present, so inserts cannot starve a reader of the past.

// scanChunk is the most entries that one search of the index fetches.
const scanChunk = 64

// A walk goes through a table's entries in order, reading or writing each row.
type walk struct {
	t       *table
	table   int
	write   bool
	collect bool // append present rows to the worker's records
	stop    int  // after so many present rows, unless it is zero

	entries int    // passed so far
	found   int    // present ones among them
	reached uint64 // the last id passed
}

func (w *worker) search(t *table, first, last uint64, limit int) []index.Entry {
	defer w.lap(w.lap(indexing))
	w.step(raw.Step{Op: raw.OpIndex})
	if w.entries == nil {
		w.entries = make([]index.Entry, scanChunk)
	}
	return t.ordered.Range(first, last, w.entries[:0:min(limit, scanChunk)])
}

// beyond returns the id after id on the way to last.
func beyond(id, last uint64) uint64 {
	if id > last {
		return id - 1
	}
	return id + 1
}

// pass takes the walk from first to last, or until it has found enough.
func (w *worker) pass(k *walk, first, last uint64) error {
	for want := k.stop; ; want *= 2 {
		if want == 0 || want > scanChunk {
			want = scanChunk
		}
		entries := w.search(k.t, first, last, want)
		for _, entry := range entries {
			row := k.t.slab.Row(entry.Ref, 0)
			if w.hints.AddRow(row, k.write); w.e.priced {
				w.priceFetch(row, k.write)
			}
		}
		w.hints.Issue()
		for _, entry := range entries {
			key := core.NewKey(k.table, entry.Key)
			image, err := w.touch(w.slotOfEntry(k.t, key, entry.Ref), k.write)
			if err != nil {
				return err
			}
			k.entries, k.reached = k.entries+1, entry.Key
			if k.collect && w.log != nil {
				w.passed = append(w.passed, key)
			}
			if !present(image) {
				continue
			}
			if k.collect {
				w.records = append(w.records, workload.Record{Key: key, Payload: image[raw.StampSize:]})
			}
			if k.found++; k.found == k.stop {
				return nil
			}
		}
		if len(entries) < want || k.reached == last {
			k.reached = last
			return nil
		}
		first = beyond(k.reached, last)
	}
}

func (w *worker) slotOfEntry(t *table, key core.Key, ref raw.Ref) int {
	i, isNew := w.slotOf(key)
	if isNew {
		w.addSlot(t.slab.Row(ref, uint64(key)), false)
	}
	return i
}

func (w *worker) touch(i int, write bool) ([]byte, error) {
	if write {
		return w.write(i)
	}
	return w.read(i)
}

// passToGuard goes from the id after id up to the guard of that gap.
func (w *worker) passToGuard(k *walk, id uint64) error {
	end := id | k.t.last
	k.stop, k.reached = 1, id
	if id < end-1 {
		if err := w.pass(k, id+1, end-1); err != nil || k.found > 0 {
			return err
		}
	}
	i, err := w.find(core.NewKey(k.table, end), false)
	if err == nil {
		_, err = w.touch(i, k.write)
	}
	return err
}

// guardGaps is turned off only by the test that the checker finds phantoms.
var guardGaps = true

// guarding reports whether a table needs its gaps guarded. A protocol that goes
// by the declaration already keeps a covered group to one writer.
func (w *worker) guarding(t *table) bool { return guardGaps && (!w.strict || t.Cover == nil) }

func (w *worker) guardInsert(t *table, key core.Key) error {
	if !w.guarding(t) {
		return nil
	}
	// Once a gap has been found empty with its end already written, any rival that
	// inserts into it conflicts with this attempt. So a run of ascending inserts,
	// such as an order's lines, searches only twice.
	end := key | core.Key(t.last)
	if w.ownGap != 0 && w.ownGap < key && w.ownGap|core.Key(t.last) == end {
		return nil
	}
	w.indexKeys()
	i := w.keys.get(end)
	held := i >= 0 && w.slots[i].writable
	k := walk{t: t, table: key.Table(), write: true}
	err := w.passToGuard(&k, key.ID())
	if err == nil && held && k.entries == 0 {
		w.ownGap = key
	}
	return err
}

// count returns the number of entries from lo to hi.
func (w *worker) count(t *table, lo, hi uint64) (n int) {
	for {
		entries := w.search(t, lo, hi, scanChunk)
		if n += len(entries); len(entries) < scanChunk || entries[scanChunk-1].Key == hi {
			return n
		}
		lo = entries[scanChunk-1].Key + 1
	}
}

func (w *worker) Scan(first, last core.Key, limit int) ([]workload.Record, error) {
	if w.failed != nil {
		return nil, w.failed
	}
	t := &w.tables[first.Table()]
	if !t.Scanned || first.Table() != last.Table() || first.ID()|t.last != last.ID()|t.last || limit < 0 {
		return nil, fmt.Errorf("cannot scan from %s to %s with limit %d: a scan stays in one group of a Scanned table",
			describe(w.e.schema, first), describe(w.e.schema, last), limit)
	}
	if w.strict && t.Cover != nil && !w.covers(first, false) {
		return nil, w.fail(errStale)
	}
	if t.reserved(first.ID()) && first == last {
		return nil, nil
	}
	w.indexKeys()
	end := first.ID() | t.last
	from, to := min(first.ID(), end-1), min(last.ID(), end-1)
	start := len(w.records)
	for {
		w.records, w.passed = w.records[:start], w.passed[:0]
		body := walk{t: t, table: first.Table(), collect: true, stop: limit}
		if err := w.pass(&body, from, to); err != nil {
			return nil, err
		}
		lo, hi := min(from, body.reached), max(from, body.reached)
		settled, err := w.settle(&body, lo, hi)
		if err != nil {
			return nil, err
		}
		if settled {
			if w.log != nil && w.protocol != &w.trial {
				slices.Sort(w.passed)
				w.log.Scan(core.NewKey(first.Table(), lo), core.NewKey(first.Table(), hi), w.passed)
			}
			return w.records[start:len(w.records):len(w.records)], nil
		}
	}
}

// settle guards the gaps of a scan that went through lo to hi, and reports
// whether it found all the rows that are present there.
func (w *worker) settle(body *walk, lo, hi uint64) (bool, error) {
	t := body.t
	if !w.guarding(t) {
		return true, nil
	}
	// A present row at the upper end is its own guard.
	above := walk{t: t, table: body.table, reached: hi}
	if i := w.keys.get(core.NewKey(body.table, hi)); i < 0 || w.slots[i].image == nil || !present(w.slots[i].image) {
		if err := w.passToGuard(&above, hi); err != nil {
			return false, err
		}
	}
	if w.count(t, lo, above.reached) == body.entries+above.entries {
		return true, nil
	}
	return w.catchUp(body, lo, above.reached, hi)
}

// catchUp reads the entries from lo to hi that the attempt has not read, and reports
// whether all are absent. Those up to scanned are in the scan's own range.
func (w *worker) catchUp(k *walk, lo, hi, scanned uint64) (bool, error) {
	for {
		entries := w.search(k.t, lo, hi, scanChunk)
		var last, highestNew uint64
		anyNew := false
		for _, entry := range entries {
			key := core.NewKey(k.table, entry.Key)
			i := w.slotOfEntry(k.t, key, entry.Ref)
			if last = entry.Key; w.slots[i].image != nil {
				continue
			}
			if image, err := w.read(i); err != nil || present(image) {
				return false, err
			}
			if anyNew, highestNew = true, last; w.log != nil && last <= scanned {
				w.passed = append(w.passed, key)
			}
		}
		// A new row may have guarded an insert below it, and then been deleted.
		if anyNew {
			if settled, err := w.catchUp(k, lo, highestNew, scanned); !settled {
				return false, err
			}
		}
		if len(entries) < scanChunk || last == hi {
			return true, nil
		}
		lo = last + 1
	}
}
