package table

import (
	"sync"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/seed"
	"github.com/contend-db/contend/internal/step"
)

// Each worker reclaims the absent rows that it has left behind: those that it deleted, and
// those of missing keys and aborted inserts. All workers do so at once, at a quiet point,
// in two steps with a barrier between them.
//
// FindAbsent only reads. It drops the notes of rows that are present after all, which is
// the usual end of an aborted insert, and finds which part of its index each other row is
// in. Reclaim then deletes the rows, under a latch for each part.

type absentRow struct {
	key  core.Key
	part uint64
}

type deleteLatch struct {
	sync.Mutex
	_ [raw.Line - 8]byte
}

func newDeleteLatches(hook *step.Hook) []deleteLatch {
	if hook != nil {
		return make([]deleteLatch, 1) // scheduled workers take turns
	}
	return make([]deleteLatch, 1024)
}

// NoteAbsent notes a row that may be absent at the next quiet point.
func (c *Client) NoteAbsent(key core.Key) {
	if !c.tables[key.Table()].isPermanent(key.ID()) {
		c.absent = append(c.absent, absentRow{key: key})
	}
}

// Absent is the number of rows that have been noted and not reclaimed.
func (c *Client) Absent() int { return len(c.absent) }

// FindAbsent is the first step of reclaiming.
func (c *Client) FindAbsent() {
	kept := c.absent[:0]
	for _, row := range c.absent {
		t := &c.tables[row.key.Table()]
		ref := t.index.Get(row.key.ID())
		if ref == 0 || t.Reserved(row.key.ID()) {
			continue
		}
		c.noteFound(t.Row(ref, row.key), false, false)
		if !Present(t.Row(ref, row.key).Image()) {
			kept = append(kept, absentRow{row.key, t.index.Part(row.key.ID())})
		}
	}
	c.absent = kept
}

// Reclaim is the second step. It shows each row to dropped first, unless that is nil.
func (c *Client) Reclaim(dropped func(key core.Key, image []byte)) {
	for _, row := range c.absent {
		t := &c.tables[row.key.Table()]
		latch := &c.set.deleting[seed.Mix(row.part)%uint64(len(c.set.deleting))]
		latch.Lock()
		ref := t.index.Get(row.key.ID())
		if ref != 0 {
			t.index.Delete(row.key.ID())
		}
		latch.Unlock()
		if ref == 0 {
			continue // it was noted twice
		}
		if dropped != nil {
			dropped(row.key, t.Row(ref, row.key).Image())
		}
		t.noteReclaimed(row.key.ID())
		c.cursors[row.key.Table()].Release(ref)
		if c.hook != nil {
			c.noteInIndex(step.Remove, row.key)
		}
	}
	c.absent = c.absent[:0]
}
