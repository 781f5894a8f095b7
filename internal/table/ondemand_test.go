package table

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
)

func TestARowThatLoadsOnDemandStaysDeletedAndIsCountedOnce(t *testing.T) {
	fill := func(id uint64, payload []byte) { payload[0] = byte(id) }
	schema := &workload.Schema{Tables: []workload.Table{{Name: "t", Size: 8, Rows: 6, Fill: fill}}}
	s, err := New(Config{Schema: schema, Index: index.Hash, OnDemand: 4})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	c := s.NewClient()
	// Row 1 is read, 2 and 3 are deleted, and 9 is inserted.
	for id, stamp := range map[uint64]uint64{1: raw.Present, 2: 0, 3: 0, 9: raw.Present} {
		row, _ := c.LookUp(core.NewKey(0, id), false)
		*raw.Stamp(row.Image()) = stamp
		c.NoteAbsent(core.NewKey(0, id))
	}
	c.FindAbsent()
	c.Reclaim(nil)
	if row, created := c.LookUp(core.NewKey(0, 3), false); !created || Present(row.Image()) || s.Get(core.NewKey(0, 2)) != nil {
		t.Error("a deleted row has come back")
	}
	var all, touched []uint64
	s.Each(0, func(id uint64, _ []byte) { all = append(all, id) })
	untouched := s.EachTouched(0, func(id uint64, _ []byte) { touched = append(touched, id) })
	slices.Sort(all)
	slices.Sort(touched)
	if !slices.Equal(all, []uint64{0, 1, 4, 5, 9}) || !slices.Equal(touched, []uint64{1, 9}) || untouched != 3 {
		t.Errorf("the rows are %v, of which %v are touched and %d are not", all, touched, untouched)
	}
}
