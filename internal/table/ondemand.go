package table

import (
	"slices"

	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/raw"
)

// A simulated run is short, and touches few of its rows. Loading them all would take longer than
// the run. So its tables may start empty, and each row is filled when it is first looked up. A
// scheduler is told nothing of that, so the run has the same result either way.
//
// It takes no latch, so the workers must be taking turns.

// CanLoadOnDemand reports whether a schema's tables can start empty.
func CanLoadOnDemand(schema *workload.Schema) bool {
	return !slices.ContainsFunc(schema.Tables, func(t workload.Table) bool { return t.Fill == nil || t.Scanned })
}

// expectedRows is how many rows a table is made for.
func (c Config) expectedRows(t workload.Table) int {
	if c.OnDemand > 0 {
		return min(t.Rows, max(c.OnDemand, raw.MostPaddedRows+1))
	}
	return t.Rows
}

// isUnfilled reports whether an id is that of a starting row which nobody has touched.
func (t *Table) isUnfilled(id uint64) bool {
	return t.filled != nil && id < uint64(t.Rows) && t.filled[id/64]&(1<<(id%64)) == 0
}

// fill makes a new row the starting row of an id.
func (t *Table) fill(row raw.Row, id uint64) {
	t.filled[id/64] |= 1 << (id % 64)
	image := row.Image()
	*raw.Stamp(image) = raw.Present
	t.Fill(id, image[raw.StampSize:])
}

// eachUnfilled visits the starting rows that nobody has touched. A payload lasts only for its visit.
func (t *Table) eachUnfilled(visit func(id uint64, payload []byte)) {
	if t.filled == nil {
		return
	}
	payload := make([]byte, t.payloadBytes())
	for id := range uint64(t.Rows) {
		if t.isUnfilled(id) {
			clear(payload)
			t.Fill(id, payload)
			visit(id, payload)
		}
	}
}

func (t *Table) payloadBytes() int { return (t.Size + 7) &^ 7 }
