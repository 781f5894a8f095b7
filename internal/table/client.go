package table

import (
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// A Client is one worker's way into the tables. It finds rows, makes new ones from a
// private supply, and prefetches.
//
// Finding a row takes two cache misses, one after the other: the index slot, and then
// the row. To hide them a caller works in three steps, with other work in between. It
// calls PrefetchIndex for the slots, then Resolve to read the slots and ask for the
// rows, and at last it touches the rows.
type Client struct {
	tables []Table
	set    *Set
	// prefetchLimit is the most rows that are prefetched for one transaction.
	prefetchLimit int
	hook          *step.Hook
	// quick says that a look-up has nothing else to do: no scheduler to tell, and no rows expected.
	quick bool

	cursors  []raw.Cursor // one for each table
	created  int          // rows since the last Replenish
	absent   []absentRow  // rows that may be absent at the next quiet point
	expected []expectedRow

	// Hints holds the prefetches that have been noted and not issued yet.
	Hints raw.Hints
	_     [raw.Line]byte
}

type expectedRow struct {
	key  core.Key
	slot index.Hint
}

// maxPrefetched bounds the rows that are prefetched for one transaction. More would
// only push its own first rows out of the cache.
const maxPrefetched = 256

// RefetchAhead is how many accesses before its own a row is asked for a second time. A core can have
// only a few dozen misses in flight, and some drop the further prefetches of a burst. The burst
// still pays, since it fills the TLB and takes the rows from other cores.
const RefetchAhead = 5

// NewClient returns a client for one worker.
func (s *Set) NewClient() *Client {
	c := &Client{tables: s.Tables, set: s, hook: s.Hook, quick: s.Hook == nil, cursors: make([]raw.Cursor, len(s.Tables))}
	if !s.NoPrefetch {
		c.prefetchLimit = maxPrefetched
	}
	s.clientsMu.Lock()
	defer s.clientsMu.Unlock()
	s.clients = append(s.clients, c)
	return c
}

// PrefetchIndex notes the index slots of a declaration for prefetching. It returns them
// for Resolve, and reuses the memory of slots.
func (c *Client) PrefetchIndex(declared []core.Access, slots []index.Hint) []index.Hint {
	if !c.set.indexed {
		return slots[:0]
	}
	declared = declared[:min(len(declared), c.prefetchLimit)]
	slots = slices.Grow(slots[:0], len(declared))[:len(declared)]
	for i, a := range declared {
		if t := &c.tables[a.Key().Table()]; a.Key().ID() >= t.unindexed {
			slots[i] = t.index.Hint(a.Key().ID())
			c.Hints.Add(slots[i].Addr())
		}
	}
	return slots
}

// Resolve returns the rows of a declaration, and notes them for prefetching. slots is
// from PrefetchIndex, and may be empty. It reuses the memory of rows.
func (c *Client) Resolve(declared []core.Access, slots []index.Hint, rows []core.Row) []core.Row {
	if c.hook != nil {
		c.prefetchAgain(slots)
	}
	rows = slices.Grow(rows[:0], len(declared))[:len(declared)]
	for i, a := range declared {
		key := a.Key()
		t := &c.tables[key.Table()]
		var ref raw.Ref
		if key.ID() < t.unindexed {
			ref = t.homes.Ref(key.ID())
		} else if i < len(slots) {
			ref = slots[i].Get(key.ID())
		}
		var row raw.Row
		if ref != 0 {
			row = t.Row(ref, key)
		} else {
			row = c.findDeclared(key)
		}
		row.Use = uint64(i) << 1
		rows[i] = core.Row(row)
	}
	raw.AddRows(&c.Hints, rows[:min(len(rows), c.prefetchLimit)], declared)
	if c.hook != nil {
		c.noteResolved(declared, rows)
	}
	return rows
}

// LookUpDeclared is Resolve for one row that is being accessed now.
func (c *Client) LookUpDeclared(key core.Key, write bool) raw.Row {
	c.tables[key.Table()].homes.Fetch(key.ID())
	row, created := c.fetch(key)
	if created {
		c.NoteAbsent(key)
	}
	c.noteFound(row, write, false)
	return row
}

func (c *Client) findDeclared(key core.Key) raw.Row {
	row, created := c.find(key)
	if created {
		c.NoteAbsent(key)
	}
	return row
}

// LookUp returns the row of a key that was not declared. It makes an absent row if
// there is none, and says so. isInsert hints that the key has no row yet.
func (c *Client) LookUp(key core.Key, isInsert bool) (row raw.Row, created bool) {
	if len(c.expected) > 0 {
		c.prefetchExpected()
	}
	if isInsert && key.ID() >= c.tables[key.Table()].unindexed {
		row, created = c.create(key)
	} else {
		row, created = c.fetch(key)
	}
	c.noteFound(row, isInsert, created)
	return row, created
}

// fetch is find for a row that is being accessed now. It asks for all the row's lines at once. If the
// key has a home the caller does that, as early as it can.
func (c *Client) fetch(key core.Key) (row raw.Row, created bool) {
	if row, created = c.find(key); key.ID() >= c.tables[key.Table()].homes.Len {
		row.Fetch()
	}
	return row, created
}

func (c *Client) find(key core.Key) (row raw.Row, created bool) {
	t := &c.tables[key.Table()]
	c.noteEntry(key, false)
	ref := t.refOf(key.ID())
	if ref == 0 {
		return c.create(key)
	}
	return t.Row(ref, key), false
}

// create makes an absent row, unless the key has a row after all.
func (c *Client) create(key core.Key) (row raw.Row, created bool) {
	t, cursor := &c.tables[key.Table()], &c.cursors[key.Table()]
	c.created++
	fresh := t.slab.Alloc(cursor)
	ref := t.index.Add(key.ID(), fresh)
	if ref != fresh {
		cursor.Release(fresh)
	}
	row, created = t.Row(ref, key), ref == fresh
	if created && t.isUnfilled(key.ID()) {
		t.fill(row, key.ID())
		created = false
	}
	c.noteEntry(key, created)
	return row, created
}

// Expect notes an undeclared row that will be needed soon. The next LookUp prefetches
// all such rows together.
func (c *Client) Expect(key core.Key) {
	if len(c.expected) >= c.prefetchLimit {
		return
	}
	t := &c.tables[key.Table()]
	if key.ID() < t.unindexed {
		t.homes.Fetch(key.ID())
		return
	}
	c.quick = false
	slot := t.index.Hint(key.ID())
	if t.Scanned {
		c.Hints.AddSpan(slot.Addr()-searchedBytes/2, searchedBytes)
	} else {
		c.Hints.Add(slot.Addr())
	}
	c.expected = append(c.expected, expectedRow{key, slot})
}

// The keys of a scanned table are seldom dense, so a look-up has to search about this much
// of a leaf, around the slot that the index hints at.
const searchedBytes = 8 * raw.Line

// ExpectNothing forgets the calls of Expect.
func (c *Client) ExpectNothing() { c.expected, c.quick = c.expected[:0], c.hook == nil }

func (c *Client) prefetchExpected() {
	c.Hints.Issue()
	for _, row := range c.expected {
		if ref := row.slot.Get(row.key.ID()); ref != 0 {
			c.Hints.AddRow(c.tables[row.key.Table()].Row(ref, row.key), false)
		}
	}
	c.Hints.Issue()
	c.ExpectNothing()
}

// PrefetchEntries starts loading the rows that a range search has found, from a key on.
func (c *Client) PrefetchEntries(from core.Key, entries []index.Entry, write bool) {
	if c.hook != nil {
		c.noteSearched(from, entries, write)
	}
	if t := &c.tables[from.Table()]; c.prefetchLimit > 0 {
		for _, entry := range entries {
			c.Hints.AddRow(t.Row(entry.Ref, 0), write)
		}
	}
	c.Hints.Issue()
}
