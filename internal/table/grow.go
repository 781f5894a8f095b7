package table

import "iter"

// An insert runs while its transaction holds row locks. If it stopped for a page fault, or
// to double a hash table, then every transaction that waits for those locks would stop
// too. So room is reserved before a run, by what its warm-up has inserted. If that runs out,
// memory is made ready between transactions, and hash tables grow at quiet points.

// A growingIndex can leave its growth for a quiet point.
type growingIndex interface {
	// Pack saves memory in a table that is not going to grow.
	Pack(keys int)
	DeferGrowth()
	GrowthDue() bool
	Grow()
}

// replenishEvery is how many rows a client makes before it should be replenished.
const replenishEvery = 64

// NeedsReplenishing reports whether the worker should call Replenish.
func (c *Client) NeedsReplenishing() bool { return c.created >= replenishEvery }

// Replenish makes memory ready for the worker's coming inserts. Call it between transactions.
func (c *Client) Replenish() {
	c.created = 0
	for i := range c.tables {
		t := &c.tables[i]
		t.slab.Replenish(&c.cursors[i])
		if c.cursors[i].InUse() {
			t.index.Replenish()
		}
	}
}

// MarkRows starts a count of the rows that are added. It needs a quiet point, and so does reading the count.
func (s *Set) MarkRows() {
	for _, c := range s.clients {
		for i := range c.cursors {
			c.cursors[i].Made = 0
		}
	}
}

func (s *Set) added(table int) (rows int) {
	for _, c := range s.clients {
		rows += c.cursors[table].Made
	}
	return rows
}

// AddedBytes is the size of those rows.
func (s *Set) AddedBytes() (bytes int64) {
	for i := range s.Tables {
		bytes += int64(s.added(i)) * int64(s.Tables[i].slab.Stride())
	}
	return bytes
}

// Reserve makes room for so many times those rows, or for as many as fit in mostBytes. Until
// they have been made no table grows, and no page is used for the first time. It needs a quiet point.
func (s *Set) Reserve(times, mostBytes float64) {
	times = min(times, max(mostBytes, 0)/float64(max(s.AddedBytes(), 1)))
	for times > 0 && s.bytesFor(times) > max(mostBytes, 0) {
		times *= 0.9
	}
	rowBytes := 0
	for i, rows := range s.comingRows(times) {
		t := &s.Tables[i]
		t.slab.TouchRest()
		rowBytes += t.slab.BytesFor(rows)
		t.index.Reserve(rows)
		t.reserved = t.slab.Rows() + rows*7/8 // a round before the end, the memory limit must allow for growth again
	}
	s.arena.Reserve(rowBytes)
	s.Trim()
}

// comingRows yields the number of each table that gets any of so many times the added rows, and its share of them.
func (s *Set) comingRows(times float64) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for i := range s.Tables {
			if rows := int(times * float64(s.added(i))); rows > 0 && !yield(i, rows) {
				return
			}
		}
	}
}

func (s *Set) bytesFor(times float64) (bytes float64) {
	for i, rows := range s.comingRows(times) {
		bytes += float64(s.Tables[i].slab.BytesFor(rows) + s.Tables[i].index.BytesFor(rows))
	}
	return bytes
}

// GrowthDue reports whether some index wants a quiet point to grow in.
func (s *Set) GrowthDue() bool {
	for _, ix := range s.growing {
		if ix.GrowthDue() {
			return true
		}
	}
	return false
}

// Grow grows the indexes that are due. It needs a quiet point. All workers call it at
// once to share the work, and then one calls Trim.
func (s *Set) Grow() {
	for _, ix := range s.growing {
		ix.Grow()
	}
}

// Trim releases what growing and reclaiming have left behind. It needs a quiet point.
func (s *Set) Trim() {
	for i := range s.Tables {
		s.Tables[i].index.Trim()
	}
}
