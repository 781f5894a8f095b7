package table

import (
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// These tell a scheduler what a client has done. A real run has none, and never gets past the
// check of the hook.

// noteEntry follows a look at a key's index entry, which may have made it.
func (c *Client) noteEntry(key core.Key, made bool) {
	if c.hook != nil && made {
		c.hook.Note(step.Step{Op: step.Enter, Key: uint64(key)})
	} else if c.hook != nil {
		c.hook.Note(step.Step{Op: step.Probe, Key: uint64(key)})
	}
}

func (c *Client) noteFound(row raw.Row, write, created bool) {
	if c.hook != nil {
		c.noteRow(step.Find, row, write, created)
	}
}

func (c *Client) noteResolved(declared []core.Access, rows []core.Row) {
	c.Hints.Issue() // the host needs these rows too
	for _, row := range rows {
		c.hook.Note(step.Step{Op: step.Expect, Addr: raw.Row(row).Addr()})
	}
	for i, a := range declared {
		c.noteRow(step.Find, raw.Row(rows[i]), a.Writes(), false)
	}
}

func (c *Client) noteSearched(from core.Key, entries []index.Entry, write bool) {
	c.hook.Note(c.inIndex(step.Walk, from))
	for _, entry := range entries {
		c.noteRow(step.Fetch, c.tables[from.Table()].Row(entry.Ref, from), write, false)
	}
}

func (c *Client) noteRow(op step.Op, row raw.Row, write, created bool) {
	note := c.inIndex(op, core.Key(row.ID))
	note.Addr, note.Size, note.Header = row.Addr(), row.Size(), c.set.HeaderWords
	note.Writes, note.Created, note.OwnsHeader, note.Demand = write, created, c.Hints.OwnHeaders, c.set.NoPrefetch
	c.hook.Note(note)
}

// inIndex returns a note that says where a key is in its index.
func (c *Client) inIndex(op step.Op, key core.Key) step.Step {
	if t := &c.tables[key.Table()]; t.kind == index.BTree {
		return step.Step{Op: op, Ordered: true, Key: uint64(core.NewKey(key.Table(), t.index.Part(key.ID())))}
	}
	return step.Step{Op: op}
}
