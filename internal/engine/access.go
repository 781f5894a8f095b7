package engine

import (
	"fmt"
	"math"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
)

// An attempt is what a worker knows of the transaction that it is running. Each
// row that it touches has a slot: the declared rows first, then the others.
type attempt struct {
	protocol   core.Protocol
	strict     bool // the protocol protects only declared rows
	inProtocol bool // a panic now is not the procedure's
	returned   bool
	indexed    bool // keys holds every slot

	txn    core.Txn
	rows   []core.Row
	slots  []slot
	cursor int   // the declared slot that the procedure probably wants next
	failed error // once set, the protocol is asked nothing more
	keys   keyMap
	blamed core.Key // plus one: the row that it aborts over
	ownGap core.Key // from here to the end of its group nobody else can insert

	missed  int64 // accesses that found no row
	wanted  []wantedRow
	deltas  []int64 // to the tallies, if this commits
	records []workload.Record
	entries []index.Entry
	passed  []core.Key // by the last scan, if the run is recorded
}

type slot struct {
	image    []byte // as the protocol returned it; nil if not asked yet
	writable bool
	vacant   bool // this attempt made the row, and has not filled it
	created  bool
}

func (w *worker) begin(declared []core.Access, rows []core.Row) {
	w.txn.Accesses, w.txn.Rows, w.rows = declared, rows[:len(rows):len(rows)], rows
	w.slots = slices.Grow(w.slots[:0], len(rows))[:len(rows)]
	clear(w.slots)
	w.cursor, w.failed, w.indexed, w.spins, w.ownGap, w.blamed = 0, nil, false, 0, 0, 0
	w.records, w.wanted = w.records[:0], w.wanted[:0]
}

// finish settles the attempt's tallies, and notes the rows that it leaves absent.
func (w *worker) finish(committed bool) {
	if committed {
		w.misses += w.missed
	}
	w.missed = 0
	for i, delta := range w.deltas {
		if committed {
			w.tallies[i] += delta
		}
		w.deltas[i] = 0
	}
	for i := len(w.txn.Accesses); i < len(w.slots); i++ {
		if s := &w.slots[i]; s.vacant || s.created && !committed {
			w.vacant = append(w.vacant, w.rows[i].Key())
		}
	}
}

func (w *worker) fail(err error) error {
	w.failed, w.cursor = err, math.MaxInt
	return err
}

func (w *worker) failAt(i int, err error) error {
	if w.blamed == 0 {
		w.Blame(w.rows[i].Key())
	}
	return w.fail(err)
}

// slotOf returns the key's slot, and whether it is a new one that needs a row.
func (w *worker) slotOf(key core.Key) (i int, isNew bool) {
	w.indexKeys()
	i = w.keys.add(key)
	if i < len(w.txn.Accesses) {
		w.cursor = i + 1
	}
	return i, i == len(w.slots)
}

func (w *worker) indexKeys() {
	if !w.indexed {
		w.indexed = true
		w.keys.reset()
		for _, a := range w.txn.Accesses {
			w.keys.add(a.Key())
		}
	}
}

func (w *worker) addSlot(row raw.Row, created bool) {
	row.Use = uint64(len(w.rows)) << 1
	w.rows = append(w.rows, core.Row(row))
	w.slots = append(w.slots, slot{created: created, vacant: created})
}

// find returns the key's slot. isInsert hints that the key has no row yet.
func (w *worker) find(key core.Key, isInsert bool) (int, error) {
	if i := w.cursor; i < len(w.txn.Accesses) && w.txn.Accesses[i].Key() == key {
		w.cursor++
		return i, nil
	}
	if w.failed != nil {
		return 0, w.failed
	}
	if key.Table() >= len(w.tables) {
		return 0, fmt.Errorf("a key names table %d, which the schema does not have", key.Table())
	}
	i, isNew := w.slotOf(key)
	if isNew {
		w.addSlot(w.lookUp(key, isInsert))
	}
	return i, nil
}

// lookUp finds or makes an undeclared row.
func (w *worker) lookUp(key core.Key, isInsert bool) (row raw.Row, created bool) {
	was := w.lap(indexing)
	if len(w.wanted) > 0 {
		w.fetchWanted()
	}
	if isInsert {
		row, created = w.create(key)
	} else {
		row, created = w.resolve(key)
	}
	if w.e.priced {
		w.priceLookup(row, isInsert, created)
	}
	w.lap(was)
	return row, created
}

// declares reports whether the declaration allows an access to the slot's row.
func (w *worker) declares(i int, write bool) bool {
	if i < len(w.txn.Accesses) {
		return !write || w.txn.Accesses[i].Writes() || w.inPartitions(w.rows[i].Key(), write)
	}
	return w.covers(w.rows[i].Key(), write)
}

func (w *worker) covers(key core.Key, write bool) bool {
	if w.inPartitions(key, write) {
		return true
	}
	cover := w.tables[key.Table()].Cover
	if cover == nil {
		return false
	}
	w.indexKeys()
	i := w.keys.get(cover(key.ID()))
	return i >= 0 && i < len(w.txn.Accesses) && w.declares(i, write)
}

// read returns the image in a slot, and asks the protocol for it at most once.
func (w *worker) read(i int) ([]byte, error) {
	s := &w.slots[i]
	if s.image != nil {
		return s.image, nil
	}
	if w.strict && i >= len(w.txn.Accesses) && !w.declares(i, false) {
		return nil, w.fail(errStale)
	}
	w.inProtocol = true
	image, err := w.protocol.Read(w.rows[i])
	w.inProtocol = false
	if err != nil {
		return nil, w.failAt(i, err)
	}
	s.image = image
	return image, nil
}

// write is read for an image to edit.
func (w *worker) write(i int) ([]byte, error) {
	s := &w.slots[i]
	if s.writable {
		return s.image, nil
	}
	if w.strict && !w.declares(i, true) {
		return nil, w.fail(errStale)
	}
	row := w.rows[i]
	if s.image != nil {
		row.Use |= 1
	}
	w.inProtocol = true
	image, err := w.protocol.Write(row)
	w.inProtocol = false
	if err != nil {
		return nil, w.failAt(i, err)
	}
	s.image, s.writable = image, true
	return image, nil
}

func (w *worker) payload(image []byte, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	if !present(image) {
		w.missed++
		return nil, workload.ErrNotFound
	}
	return image[raw.StampSize:], nil
}

func (w *worker) Read(key core.Key) ([]byte, error) {
	i, err := w.find(key, false)
	if err != nil {
		return nil, err
	}
	return w.payload(w.read(i))
}

func (w *worker) Write(key core.Key) ([]byte, error) {
	i, err := w.find(key, false)
	if err != nil {
		return nil, err
	}
	return w.payload(w.write(i))
}

func (w *worker) Insert(key core.Key) ([]byte, error) {
	i, err := w.find(key, true)
	if err != nil {
		return nil, err
	}
	t := &w.tables[key.Table()]
	if t.reserved(key.ID()) {
		return nil, fmt.Errorf("cannot insert %s: the last id of a scanned group is reserved", describe(w.e.schema, key))
	}
	image, err := w.write(i)
	if err != nil {
		return nil, err
	}
	// With no isolation two transactions can pick one key. Both do the work.
	if present(image) && !w.e.config.Protocol.Unsafe {
		return nil, workload.ErrExists
	}
	if t.Scanned {
		if err := w.guardInsert(t, key); err != nil {
			return nil, err
		}
	}
	w.slots[i].vacant = false
	*raw.Stamp(image) |= raw.Present
	clear(image[raw.StampSize:])
	return image[raw.StampSize:], nil
}

func (w *worker) Delete(key core.Key) error {
	i, err := w.find(key, false)
	if err != nil {
		return err
	}
	if _, err := w.payload(w.write(i)); err != nil {
		return err
	}
	*raw.Stamp(w.slots[i].image) &^= raw.Present
	if w.vacant = append(w.vacant, key); len(w.vacant) >= maxVacant && w.tables[key.Table()].Scanned {
		w.e.round.cut.Store(true)
	}
	return nil
}

func (w *worker) Tally(i int, delta int64) { w.deltas[i] += delta }

// Prefetch only notes the key. Hints go out together, at the next look-up.
func (w *worker) Prefetch(key core.Key) {
	if len(w.wanted) < lookAhead {
		place := w.tables[key.Table()].index.Hint(key.ID())
		w.hints.Add(place.Addr())
		w.wanted = append(w.wanted, wantedRow{key, place})
	}
}

type wantedRow struct {
	key   core.Key
	place index.Hint
}

func (w *worker) fetchWanted() {
	w.hints.Issue()
	for _, want := range w.wanted {
		if ref := want.place.Get(want.key.ID()); ref != 0 {
			w.hints.AddRow(w.tables[want.key.Table()].slab.Row(ref, 0), false)
		}
	}
	w.hints.Issue()
	w.wanted = w.wanted[:0]
}
