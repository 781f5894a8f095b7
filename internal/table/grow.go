package table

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

// MarkRows starts a count of the rows that are added.
func (s *Set) MarkRows() {
	for i := range s.Tables {
		s.Tables[i].marked = s.Tables[i].slab.Rows()
	}
}

func (t *Table) added() int { return t.slab.Rows() - t.marked }

// AddedBytes is the size of those rows.
func (s *Set) AddedBytes() (bytes int64) {
	for i := range s.Tables {
		bytes += int64(s.Tables[i].added()) * int64(s.Tables[i].slab.Stride())
	}
	return bytes
}

// Reserve makes room for so many times those rows, or for as many as take about mostBytes. Until
// they have been made no table grows, and no page is used for the first time. It needs a quiet point.
func (s *Set) Reserve(times, mostBytes float64) {
	bytes := float64(s.AddedBytes())
	for i := range s.Tables {
		bytes += float64(s.Tables[i].added() * s.Tables[i].kind.EntryBytes())
	}
	times = min(times, mostBytes/max(bytes, 1))
	rowBytes := 0
	for i := range s.Tables {
		t := &s.Tables[i]
		if rows := int(times * float64(t.added())); rows > 0 {
			rowBytes += t.slab.Reserve(rows)
			t.index.Reserve(rows)
			t.reserved = t.slab.Rows() + rows*7/8 // a round before the end, the memory limit must allow for growth again
		}
	}
	s.arena.Reserve(rowBytes)
	s.Trim()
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
