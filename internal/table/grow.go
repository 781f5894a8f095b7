package table

// An insert runs while its transaction holds row locks. If it stopped for a page fault, or
// to double a hash table, then every transaction that waits for those locks would stop
// too. So memory is made ready between transactions, and hash tables grow at quiet points.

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
