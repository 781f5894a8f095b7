package txn

import (
	"fmt"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// This file has what a procedure may add to workload.DB: blind writes, and finished edits.

// Overwrite is behind workload.Overwrite.
func (a *Attempt) Overwrite(key core.Key) ([]byte, error) {
	i, err := a.slotFor(key, false)
	if err != nil {
		return nil, err
	}
	if a.tables[key.Table()].Scanned {
		return nil, fmt.Errorf("cannot overwrite %s blindly: its table is scanned", a.describe(key))
	}
	if a.slots[i].image == nil {
		a.rows[i].Use |= raw.BlindUse
	}
	image, err := a.write(i)
	a.rows[i].Use &^= raw.BlindUse
	if err != nil {
		return nil, err
	}
	a.slots[i].unfilled = false
	*raw.Stamp(image) |= raw.Present
	return image[raw.StampSize:], nil
}

// WantsFinish is behind workload.EditsOf.
func (a *Attempt) WantsFinish() bool { return a.Finisher != nil }

// Finish is behind workload.Edits. It ignores a scanned row, which the runtime may yet have
// to write as the guard of a gap.
func (a *Attempt) Finish(key core.Key) error {
	if a.failure != nil {
		return a.failure
	}
	i := a.nextDeclared - 1 // usually it is the row of the last access
	if i < 0 || a.Txn.Accesses[i].Key() != key {
		a.fillKeys()
		i = a.keys.Get(key)
	}
	if i < 0 || !a.slots[i].writable || a.tables[key.Table()].Scanned {
		return nil
	}
	a.slots[i].writable, a.slots[i].finished = false, true
	if a.config.Log != nil {
		a.config.Log.Finish(key)
	}
	a.inProtocol = true
	err := a.Finisher.Finished(a.rows[i])
	a.inProtocol = false
	if err != nil {
		return a.failAt(i, err)
	}
	return nil
}
