package table

import "github.com/contend-db/contend/core"

// NoteAbsent notes a row that may be absent at the next quiet point. It returns how many
// such rows the client has.
func (c *Client) NoteAbsent(key core.Key) int {
	c.absent = append(c.absent, key)
	return len(c.absent)
}

// Reclaim drops the noted rows that are still absent, and shows each to dropped unless
// that is nil. It needs a quiet point.
func (c *Client) Reclaim(dropped func(key core.Key, image []byte)) {
	for _, key := range c.absent {
		t := &c.tables[key.Table()]
		ref := t.index.Get(key.ID())
		if ref == 0 || t.Reserved(key.ID()) || Present(t.Row(ref, key).Image()) {
			continue
		}
		if dropped != nil {
			dropped(key, t.Row(ref, key).Image())
		}
		t.index.Delete(key.ID())
		c.cursors[key.Table()].Release(ref)
	}
	c.absent = c.absent[:0]
}

// Trim releases what the growth of the indexes left behind. It needs a quiet point.
func (s *Set) Trim() {
	for i := range s.Tables {
		s.Tables[i].index.Trim()
	}
}
