package txn

import (
	"fmt"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
	"github.com/contend-db/contend/internal/table"
)

// Scans are kept free of phantoms by next-key locking. It works through ordinary reads
// and writes of rows, so no protocol needs to know of ranges.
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
	t       *table.Table
	table   int // its number
	write   bool
	collect bool // append present rows to the attempt's records
	stop    int  // after so many present rows, unless it is zero

	entries int    // passed so far
	found   int    // present ones among them
	reached uint64 // the last id passed
}

// search returns up to limit index entries, which are valid until the next search.
func (a *Attempt) search(w *walk, first, last uint64, limit int) []index.Entry {
	previous := a.config.Stopwatch.Switch(meter.Indexing)
	defer a.config.Stopwatch.Switch(previous)
	if hook := a.config.Tables.Hook; hook != nil {
		hook.Step(step.Step{Op: step.Search, Key: uint64(core.NewKey(w.table, first))})
	}
	if a.entries == nil {
		a.entries = make([]index.Entry, scanChunk)
	}
	return w.t.Ordered.Range(first, last, a.entries[:0:min(limit, scanChunk)])
}

// beyond returns the id after id on the way to last.
func beyond(id, last uint64) uint64 {
	if id > last {
		return id - 1
	}
	return id + 1
}

// pass takes the walk from first to last, or until it has found enough.
func (a *Attempt) pass(w *walk, first, last uint64) error {
	for want := w.stop; ; want *= 2 {
		if want == 0 || want > scanChunk {
			want = scanChunk
		}
		entries := a.search(w, first, last, want)
		a.config.Client.PrefetchEntries(core.NewKey(w.table, first), entries, w.write)
		for _, entry := range entries {
			key := core.NewKey(w.table, entry.Key)
			image, err := a.touch(a.slotOfEntry(w.t, key, entry.Ref), w.write)
			if err != nil {
				return err
			}
			w.entries, w.reached = w.entries+1, entry.Key
			if w.collect && a.config.Log != nil {
				a.passed = append(a.passed, key)
			}
			if !table.Present(image) {
				continue
			}
			if w.collect {
				a.records = append(a.records, workload.Record{Key: key, Payload: image[raw.StampSize:]})
			}
			w.found++
			if w.found == w.stop {
				return nil
			}
		}
		if len(entries) < want || w.reached == last {
			w.reached = last
			return nil
		}
		first = beyond(w.reached, last)
	}
}

func (a *Attempt) slotOfEntry(t *table.Table, key core.Key, ref raw.Ref) int {
	i, isNew := a.number(key)
	if isNew {
		a.addSlot(t.Row(ref, key), false)
	}
	return i
}

func (a *Attempt) touch(i int, write bool) ([]byte, error) {
	if write {
		return a.write(i)
	}
	return a.read(i)
}

// passToGuard goes from the id after id up to the guard of that gap.
func (a *Attempt) passToGuard(w *walk, id uint64) error {
	end := w.t.GroupEnd(id)
	w.stop, w.reached = 1, id
	if id < end-1 {
		if err := a.pass(w, id+1, end-1); err != nil || w.found > 0 {
			return err
		}
	}
	i, err := a.slotFor(core.NewKey(w.table, end), false)
	if err == nil {
		_, err = a.touch(i, w.write)
	}
	return err
}

// These are turned off only by the tests that the checker and the kit find phantoms.
var guardGaps, searchesBelow = true, true

// guarding reports whether a table needs its gaps guarded. A protocol that goes
// by the declaration already keeps a covered group to one writer.
func (a *Attempt) guarding(t *table.Table) bool {
	return guardGaps && (!a.DeclaredOnly || t.Cover == nil)
}

// guardInsert writes every row from a new key up to the guard of its gap.
func (a *Attempt) guardInsert(t *table.Table, key core.Key) error {
	if !a.guarding(t) {
		return nil
	}
	// Once a gap has been found empty with its end already written, any rival that
	// inserts into it conflicts with this attempt. So a run of ascending inserts,
	// such as an order's lines, searches only twice.
	end := core.NewKey(key.Table(), t.GroupEnd(key.ID()))
	if a.ownGap != 0 && a.ownGap < key && a.ownGap.Table() == key.Table() && t.GroupEnd(a.ownGap.ID()) == end.ID() {
		return nil
	}
	a.fillKeys()
	i := a.keys.Get(end)
	held := i >= 0 && a.slots[i].writable
	w := walk{t: t, table: key.Table(), write: true}
	err := a.passToGuard(&w, key.ID())
	if err == nil && held && w.entries == 0 {
		a.ownGap = key
	}
	return err
}

// count returns the number of entries from lo to hi.
func (a *Attempt) count(w *walk, lo, hi uint64) (n int) {
	for {
		entries := a.search(w, lo, hi, scanChunk)
		n += len(entries)
		if len(entries) < scanChunk || entries[scanChunk-1].Key == hi {
			return n
		}
		lo = entries[scanChunk-1].Key + 1
	}
}

// Scan implements workload.DB.
func (a *Attempt) Scan(first, last core.Key, limit int) ([]workload.Record, error) {
	if a.failure != nil {
		return nil, a.failure
	}
	t := &a.tables[first.Table()]
	if !t.Scanned || first.Table() != last.Table() || t.GroupEnd(first.ID()) != t.GroupEnd(last.ID()) || limit < 0 {
		return nil, fmt.Errorf("cannot scan from %s to %s with limit %d: a scan stays in one group of a Scanned table",
			a.describe(first), a.describe(last), limit)
	}
	if a.DeclaredOnly && t.Cover != nil && !a.covers(first, false) {
		return nil, a.fail(ErrStale)
	}
	if t.Reserved(first.ID()) && first == last {
		return nil, nil
	}
	a.fillKeys()
	end := t.GroupEnd(first.ID())
	from, to := min(first.ID(), end-1), min(last.ID(), end-1)
	start := len(a.records)
	for {
		a.records, a.passed = a.records[:start], a.passed[:0]
		body := walk{t: t, table: first.Table(), collect: true, stop: limit}
		if err := a.pass(&body, from, to); err != nil {
			return nil, err
		}
		lo, hi := min(from, body.reached), max(from, body.reached)
		complete, err := a.guardScan(&body, lo, hi)
		if err != nil {
			return nil, err
		}
		if complete {
			if a.config.Log != nil && !a.trial.running {
				slices.Sort(a.passed)
				a.config.Log.Scan(core.NewKey(first.Table(), lo), core.NewKey(first.Table(), hi), a.passed)
			}
			return a.records[start:len(a.records):len(a.records)], nil
		}
	}
}

// guardScan guards the gaps of a scan that went through lo to hi, and reports
// whether it found all the rows that are present there.
func (a *Attempt) guardScan(body *walk, lo, hi uint64) (bool, error) {
	t := body.t
	if !a.guarding(t) {
		return true, nil
	}
	// A present row at the upper end is its own guard.
	above := walk{t: t, table: body.table, reached: hi}
	if i := a.keys.Get(core.NewKey(body.table, hi)); i < 0 || a.slots[i].image == nil || !table.Present(a.slots[i].image) {
		if err := a.passToGuard(&above, hi); err != nil {
			return false, err
		}
	}
	if a.count(body, lo, above.reached) == body.entries+above.entries {
		return true, nil
	}
	return a.catchUp(body, lo, above.reached, hi)
}

// catchUp reads the entries from lo to hi that the attempt has not read, and reports
// whether all are absent. Those up to scanned are in the scan's own range.
func (a *Attempt) catchUp(w *walk, lo, hi, scanned uint64) (bool, error) {
	for {
		entries := a.search(w, lo, hi, scanChunk)
		var last, highestNew uint64
		anyNew := false
		for _, entry := range entries {
			key := core.NewKey(w.table, entry.Key)
			i := a.slotOfEntry(w.t, key, entry.Ref)
			last = entry.Key
			if a.slots[i].image != nil {
				continue
			}
			if image, err := a.read(i); err != nil || table.Present(image) {
				return false, err
			}
			anyNew, highestNew = true, last
			if a.config.Log != nil && last <= scanned {
				a.passed = append(a.passed, key)
			}
		}
		// A new row may have guarded an insert below it, and then been deleted.
		if anyNew && searchesBelow {
			if complete, err := a.catchUp(w, lo, highestNew, scanned); !complete {
				return false, err
			}
		}
		if len(entries) < scanChunk || last == hi {
			return true, nil
		}
		lo = last + 1
	}
}
