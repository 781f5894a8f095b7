package txn

import (
	"fmt"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/table"
)

// A row that was not declared is a cache miss that nobody has started. Read and Write start it before
// they do anything else. The CPU may then get that far while it still waits for the row before.

// Read implements workload.DB.
func (a *Attempt) Read(key core.Key) (payload []byte, err error) {
	i, isNext := a.nextSlot(key)
	if !isNext {
		a.homes[key.Table()%core.MaxTables].Fetch(key.ID())
		if i, err = a.otherSlot(key, false); err != nil {
			return nil, err
		}
	} else if i < a.refetched {
		raw.Row(a.rows[i+table.RefetchAhead]).Fetch()
	}
	if a.slots[i].image != nil || a.DeclaredOnly && !isNext {
		return a.payload(a.read(i))
	}
	// The rest is what read does in the usual case. Its call would be a twentieth of an access.
	a.inProtocol = true
	image, err := a.Protocol.Read(a.rows[i])
	a.inProtocol = false
	if err != nil {
		return nil, a.failAt(i, err)
	}
	a.slots[i].image = image
	return a.payload(image, nil)
}

// Write implements workload.DB.
func (a *Attempt) Write(key core.Key) (payload []byte, err error) {
	i, isNext := a.nextSlot(key)
	if !isNext {
		a.homes[key.Table()%core.MaxTables].Fetch(key.ID())
		if i, err = a.otherSlot(key, false); err != nil {
			return nil, err
		}
	} else if i < a.refetched {
		raw.Row(a.rows[i+table.RefetchAhead]).Fetch()
	}
	if a.slots[i].image != nil || a.DeclaredOnly && (!isNext || !a.Txn.Accesses[i].Writes()) {
		return a.payload(a.write(i))
	}
	a.inProtocol = true
	image, err := a.Protocol.Write(a.rows[i])
	a.inProtocol = false
	if err != nil {
		return nil, a.failAt(i, err)
	}
	s := &a.slots[i]
	s.image, s.writable = image, true
	return a.payload(image, nil)
}

// Insert implements workload.DB.
func (a *Attempt) Insert(key core.Key) ([]byte, error) {
	i, err := a.slotFor(key, true)
	if err != nil {
		return nil, err
	}
	t := &a.tables[key.Table()]
	if t.Reserved(key.ID()) {
		return nil, fmt.Errorf("cannot insert %s: the last id of a scanned group is reserved", a.describe(key))
	}
	image, err := a.write(i)
	if err != nil {
		return nil, err
	}
	// With no isolation two transactions can pick one key. Both do the work.
	if table.Present(image) && !a.config.Unsafe {
		return nil, workload.ErrExists
	}
	if t.Scanned {
		if err := a.guardInsert(t, key); err != nil {
			return nil, err
		}
	}
	a.slots[i].unfilled = false
	*raw.Stamp(image) |= raw.Present
	clear(image[raw.StampSize:])
	return image[raw.StampSize:], nil
}

// A scan has to pass over deleted rows until they are reclaimed. So a worker that has
// this many absent rows asks for a quiet point.
const maxAbsent = 256

// Delete implements workload.DB.
func (a *Attempt) Delete(key core.Key) error {
	i, err := a.slotFor(key, false)
	if err != nil {
		return err
	}
	if _, err := a.payload(a.write(i)); err != nil {
		return err
	}
	*raw.Stamp(a.slots[i].image) &^= raw.Present
	a.config.Client.NoteAbsent(key)
	if a.config.Client.Absent() >= maxAbsent && a.tables[key.Table()].Scanned {
		a.config.NeedQuietPoint()
	}
	return nil
}

// Tally implements workload.DB.
func (a *Attempt) Tally(i int, delta int64) { a.deltas[i] += delta }

// Prefetch implements workload.DB.
func (a *Attempt) Prefetch(key core.Key) { a.config.Client.Expect(key) }

// nextSlot is the quick path of slotFor, for a procedure that follows its declaration. It is
// small enough to be inlined.
func (a *Attempt) nextSlot(key core.Key) (i int, isNext bool) {
	i = a.nextDeclared
	if i < len(a.Txn.Accesses) && a.Txn.Accesses[i].Key() == key {
		a.nextDeclared++
		return i, true
	}
	return 0, false
}

// slotFor returns the key's slot, and looks its row up if it has none yet. isInsert hints
// that the key has no row.
func (a *Attempt) slotFor(key core.Key, isInsert bool) (int, error) {
	if i, isNext := a.nextSlot(key); isNext {
		return i, nil
	}
	return a.otherSlot(key, isInsert)
}

// otherSlot is slotFor for a key that is not the next declared one.
func (a *Attempt) otherSlot(key core.Key, isInsert bool) (int, error) {
	if a.failure != nil {
		return 0, a.failure
	}
	if key.Table() >= len(a.tables) {
		return 0, fmt.Errorf("a key names table %d, which the schema does not have", key.Table())
	}
	t := &a.tables[key.Table()]
	entry := t.FetchEntry(key.ID())
	a.fillKeys()
	i := a.keys.Add(key)
	switch {
	case i < len(a.Txn.Accesses):
		a.nextDeclared = i + 1
	case i < len(a.slots):
	case a.config.Client.IsAtHome(t, key.ID(), entry) && !a.config.Stopwatch.Sampling():
		a.addSlot(t.Home(key), false)
	default:
		previous := a.config.Stopwatch.Switch(meter.Indexing)
		row, created := a.config.Client.LookUp(key, isInsert)
		a.config.Stopwatch.Switch(previous)
		a.addSlot(row, created)
	}
	return i, nil
}

// number returns the key's slot. If it is a new one, the caller must call addSlot.
func (a *Attempt) number(key core.Key) (i int, isNew bool) {
	a.fillKeys()
	i = a.keys.Add(key)
	if i < len(a.Txn.Accesses) {
		a.nextDeclared = i + 1
	}
	return i, i == len(a.slots)
}

func (a *Attempt) fillKeys() {
	if !a.keysFilled {
		a.addDeclaredKeys()
	}
}

func (a *Attempt) addDeclaredKeys() {
	a.keysFilled = true
	a.keys.Reset()
	for _, access := range a.Txn.Accesses {
		a.keys.Add(access.Key())
	}
}

func (a *Attempt) addSlot(row raw.Row, created bool) {
	row.Use = uint64(len(a.rows)) << 1
	a.rows = append(a.rows, core.Row(row))
	a.slots = append(a.slots, slot{})
	if created {
		s := &a.slots[len(a.slots)-1]
		s.created, s.unfilled = true, true
	}
}

// read returns the image in a slot, and asks the protocol for it if need be.
func (a *Attempt) read(i int) ([]byte, error) {
	s := &a.slots[i]
	if s.image != nil {
		return s.image, nil
	}
	if a.DeclaredOnly && i >= len(a.Txn.Accesses) && !a.declares(i, false) {
		return nil, a.fail(ErrStale)
	}
	a.inProtocol = true
	image, err := a.Protocol.Read(a.rows[i])
	a.inProtocol = false
	if err != nil {
		return nil, a.failAt(i, err)
	}
	s.image = image
	return image, nil
}

// write is read for an image to edit.
func (a *Attempt) write(i int) ([]byte, error) {
	s := &a.slots[i]
	if s.writable {
		return s.image, nil
	}
	if a.DeclaredOnly && !a.declares(i, true) {
		return nil, a.fail(ErrStale)
	}
	row := a.rows[i]
	if s.image != nil {
		if s.finished {
			return nil, a.fail(fmt.Errorf("a procedure writes %s after it has finished with it", a.describe(row.Key())))
		}
		row.Use |= 1 // an upgrade
	}
	a.inProtocol = true
	image, err := a.Protocol.Write(row)
	a.inProtocol = false
	if err != nil {
		return nil, a.failAt(i, err)
	}
	s.image, s.writable = image, true
	return image, nil
}

// failAt fails the attempt, and blames a slot's row unless the protocol has named another.
func (a *Attempt) failAt(i int, err error) error {
	if a.blamed == 0 {
		a.Blame(a.rows[i].Key())
	}
	return a.fail(err)
}

// payload turns the result of read or write into that of a workload.DB.
func (a *Attempt) payload(image []byte, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	if !table.Present(image) {
		a.misses++
		return nil, workload.ErrNotFound
	}
	return image[raw.StampSize:], nil
}
