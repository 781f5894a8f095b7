package table

import (
	"errors"
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
)

// loadDense loads some ids into a dense table of 100 rows. Each payload is its id.
func loadDense(t *testing.T, kind index.Kind, ids ...uint64) (*Set, error) {
	s, err := New(Config{Schema: &workload.Schema{Tables: []workload.Table{{Name: "t", Size: 8, Rows: 100, Dense: true}}}, Index: kind, HeaderWords: 1})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	defer s.EndLoading()
	return s, s.Restore(func(put func(core.Key, []byte) error) (err error) {
		for _, id := range ids {
			err = errors.Join(err, put(core.Key(id), []byte{byte(id), 7: 0}))
		}
		return err
	})
}

// Row 5 is deleted, and under an index its place goes to another key before it comes back.
func TestADenseTableHoldsTheSameUnderEveryIndex(t *testing.T) {
	for _, kind := range index.Kinds() {
		s, err := loadDense(t, kind, 0, 5, 99, 100)
		if err != nil {
			t.Fatal(err)
		}
		c, table := s.NewClient(), &s.Tables[0]
		find := func(id uint64) raw.Row {
			row, _ := c.LookUp(core.Key(id), s.Get(core.Key(id)) == nil)
			if c.IsAtHome(table, id, table.FetchEntry(id)) && table.Home(core.Key(id)).Addr() != row.Addr() {
				t.Errorf("%s: row %d is taken to be at home, and is not", kind, id)
			}
			return row
		}
		*raw.Stamp(find(5).Image()) = 0
		c.NoteAbsent(5)
		c.FindAbsent()
		c.Reclaim(nil)
		for _, id := range []uint64{200, 5, 6} {
			image := find(id).Image()
			*raw.Stamp(image), image[raw.StampSize] = raw.Present, byte(id)
		}
		want := []core.Key{0, 5, 6, 99, 100, 200}
		if !slices.Equal(s.Keys(), want) || s.Get(7) != nil {
			t.Errorf("%s: the keys are %v, want %v", kind, s.Keys(), want)
		}
		for _, key := range want {
			if got := find(key.ID()).Image()[raw.StampSize]; got != byte(key) {
				t.Errorf("%s: row %d holds %d", kind, key, got)
			}
		}
	}
}

func TestARowThatIsLoadedTwiceIsRefusedUnderEveryIndex(t *testing.T) {
	for _, kind := range index.Kinds() {
		for _, id := range []uint64{3, 300} {
			if _, err := loadDense(t, kind, id, 4, id); err == nil {
				t.Errorf("%s took row %d twice", kind, id)
			}
		}
	}
}

func TestNothingGrowsUntilTheReserveIsUsed(t *testing.T) {
	const warmup, times = 30_000, 8
	for _, kind := range index.Kinds() {
		s, clients := newSet(t, kind, 0)
		c, id := clients[0], uint64(0)
		insert := func(rows int) {
			for range rows {
				c.LookUp(core.Key(id), true)
				if id++; c.NeedsReplenishing() {
					c.Replenish()
					s.Grow()
					s.Trim()
				}
			}
		}
		s.MarkRows()
		insert(warmup)
		s.Reserve(times, 1e9)
		before, _ := s.Memory()
		insert(warmup * (times - 1))
		if after, _ := s.Memory(); after != before || len(s.Keys()) != int(id) {
			t.Errorf("%s: the tables went from %d bytes to %d, and have %d of %d keys", kind, before, after, len(s.Keys()), id)
		}
	}
}

func TestTheReserveFollowsTheRowsThatWereMadeAndKeepsToItsLimit(t *testing.T) {
	if testing.Short() {
		t.Skip("under the race detector rows are on the Go heap, which Memory does not count")
	}
	for _, kind := range index.Kinds() {
		for _, limit := range []int64{0, 1 << 20, 16 << 20} {
			s, clients := newSet(t, kind, 0)
			s.MarkRows()
			for id := range uint64(10) {
				clients[0].LookUp(core.Key(id), true)
				clients[0].Replenish()
			}
			if got, want := s.AddedBytes(), int64(10*s.Tables[0].slab.Stride()); got != want {
				t.Errorf("%s: ten rows count as %d bytes, want %d", kind, got, want)
			}
			before, _ := s.Memory()
			s.Reserve(1e6, float64(limit))
			// The first megabyte may fit in what the table has already.
			if after, _ := s.Memory(); after-before > limit || after-before < (limit-1<<20)/4 {
				t.Errorf("%s: the reserve takes %d bytes, with a limit of %d", kind, after-before, limit)
			}
		}
	}
}
