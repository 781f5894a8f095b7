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
	if c.hook == nil || c.hook.Coarse {
		return
	}
	op := step.Probe
	if made {
		op = step.Enter
	}
	c.hook.Note(step.Step{Op: op, Key: uint64(key)})
}

func (c *Client) noteFound(row raw.Row, write, created bool) {
	if c.hook == nil {
		return
	}
	if created {
		c.noteInIndex(step.Put, core.Key(row.ID))
	}
	c.noteRow(step.Find, row, write)
}

// prefetchAgain is for the host, whose cache other workers have used since the slots were prefetched.
func (c *Client) prefetchAgain(slots []index.Hint) {
	for _, slot := range slots {
		c.Hints.Add(slot.Addr())
	}
	c.Hints.Issue()
}

func (c *Client) noteResolved(declared []core.Access, rows []core.Row) {
	c.Hints.Issue() // the host needs these rows too
	for _, row := range rows {
		c.hook.Note(step.Step{Op: step.Expect, Row: raw.Row(row).Number()})
	}
	for i, a := range declared {
		c.noteRow(step.Find, raw.Row(rows[i]), a.Writes())
	}
}

func (c *Client) noteSearched(from core.Key, entries []index.Entry, write bool) {
	c.noteInIndex(step.Walk, from)
	for _, entry := range entries {
		c.noteRow(step.Fetch, c.tables[from.Table()].Row(entry.Ref, core.NewKey(from.Table(), entry.Key)), write)
	}
}

func (c *Client) noteRow(op step.Op, row raw.Row, write bool) {
	key := core.Key(row.ID)
	t := &c.tables[key.Table()]
	flags := step.Ordered.If(t.kind == index.BTree) | step.Unindexed.If(t.isPermanent(key.ID())) |
		step.Writes.If(write) | step.OwnsHeader.If(c.Hints.OwnHeaders) | step.Demand.If(c.set.NoPrefetch)
	c.hook.Note(step.Step{Op: op, Flags: flags, Row: row.Number(), Header: int32(c.set.HeaderWords), Addr: row.Addr(), Size: row.Size(), Key: row.ID})
}

// noteInIndex makes a note that says where a key is in its index.
func (c *Client) noteInIndex(op step.Op, key core.Key) {
	note := step.Step{Op: op}
	if t := &c.tables[key.Table()]; t.kind == index.BTree {
		note.Flags, note.Key = step.Ordered, uint64(core.NewKey(key.Table(), t.index.Part(key.ID())))
	}
	c.hook.Note(note)
}
