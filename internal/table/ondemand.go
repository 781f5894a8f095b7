package table

import (
	"slices"

	"github.com/contend-db/contend/core"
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

// loadsOnDemand reports whether the table started empty.
func (t *Table) loadsOnDemand() bool { return t.reclaimed != nil }

// isUnfilled reports whether an id that has no row is that of a starting row which nobody has touched.
func (t *Table) isUnfilled(id uint64) bool {
	return t.loadsOnDemand() && id < uint64(t.Rows) && !t.reclaimed[id]
}

// noteReclaimed keeps a starting row that was deleted from being filled again.
func (t *Table) noteReclaimed(id uint64) {
	if t.isUnfilled(id) {
		t.reclaimed[id] = true
	}
}

// fill makes a new row the starting row of an id.
func (t *Table) fill(row raw.Row, id uint64) {
	image := row.Image()
	*raw.Stamp(image) = raw.Present
	t.Fill(id, image[raw.StampSize:])
}

// eachUnfilled visits the starting rows that nobody has touched. A payload lasts only for its visit.
func (t *Table) eachUnfilled(visit func(id uint64, payload []byte)) {
	if !t.loadsOnDemand() {
		return
	}
	hasRow := make([]bool, t.Rows)
	t.index.Each(func(id, _ uint64) {
		if id < uint64(t.Rows) {
			hasRow[id] = true
		}
	})
	payload := make([]byte, t.payloadBytes())
	for id := range uint64(t.Rows) {
		if !hasRow[id] && t.isUnfilled(id) {
			clear(payload)
			t.Fill(id, payload)
			visit(id, payload)
		}
	}
}

// EachTouched is Each without the starting rows that nobody has touched, which it only counts.
// That spares a check which knows those rows from making them all.
func (s *Set) EachTouched(table int, visit func(id uint64, payload []byte)) (untouched int) {
	t := &s.Tables[table]
	if t.loadsOnDemand() {
		untouched = t.Rows - len(t.reclaimed)
	}
	s.eachOf(table, func(key core.Key, image []byte) {
		if t.isUnfilled(key.ID()) {
			untouched--
		}
		if Present(image) {
			visit(key.ID(), image[raw.StampSize:])
		}
	})
	return untouched
}

func (t *Table) payloadBytes() int { return raw.WholeWords(t.Size) }
