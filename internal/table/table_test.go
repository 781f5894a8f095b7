package table

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
)

func onAll(clients []*Client, job func(worker int, c *Client)) {
	var wg sync.WaitGroup
	for worker, c := range clients {
		wg.Go(func() { job(worker, c) })
	}
	wg.Wait()
}

func newSet(t *testing.T, kind index.Kind, rows int) (*Set, []*Client) {
	schema := &workload.Schema{Tables: []workload.Table{{Name: "t", Size: 8, Rows: rows, ShardBits: 9}}}
	s, err := New(Config{Schema: schema, Index: kind, HeaderWords: 1})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	s.EndLoading()
	return s, []*Client{s.NewClient(), s.NewClient(), s.NewClient(), s.NewClient()}
}

// Two workers note each row. All the rows of some shards stay absent, and most of the others.
func TestWorkersReclaimAtOnceAndKeepWhatIsPresent(t *testing.T) {
	const rows = 20_000
	kept := func(id uint64) bool { return id%3 == 0 && id>>9%2 == 0 }
	for _, kind := range index.Kinds() {
		s, clients := newSet(t, kind, 0)
		onAll(clients, func(worker int, c *Client) {
			for id := uint64(worker % 2); id < rows; id += 2 {
				row, created := c.LookUp(core.NewKey(0, id), true)
				c.NoteAbsent(core.NewKey(0, id))
				if created && kept(id) {
					*raw.Stamp(row.Image()) = raw.Present
				}
				if c.NeedsReplenishing() {
					c.Replenish()
				}
			}
		})
		var dropped atomic.Int64
		onAll(clients, func(_ int, c *Client) { c.FindAbsent() })
		onAll(clients, func(_ int, c *Client) { c.Reclaim(func(core.Key, []byte) { dropped.Add(1) }) })
		s.Trim()
		var want []core.Key
		for id := range uint64(rows) {
			if kept(id) {
				want = append(want, core.NewKey(0, id))
			}
			if found := s.Get(core.NewKey(0, id)) != nil; found != kept(id) {
				t.Fatalf("%s: row %d is found: %v", kind, id, found)
			}
		}
		if !slices.Equal(s.Keys(), want) || int(dropped.Load()) != rows-len(want) {
			t.Errorf("%s: %d rows are left and %d dropped, want %d left", kind, len(s.Keys()), dropped.Load(), len(want))
		}
	}
}

func TestAHashIndexWaitsForAQuietPointToGrow(t *testing.T) {
	const rows = 10_000
	s, clients := newSet(t, index.Hash, rows)
	slot := func() uintptr { return s.Tables[0].index.Hint(0).Addr() }
	before, id := slot(), uint64(0)
	for ; !s.GrowthDue() && id < 2*rows; id++ {
		clients[0].LookUp(core.NewKey(0, id), true)
	}
	if !s.GrowthDue() || slot() != before {
		t.Fatalf("after %d inserts growth is due: %v; the index has moved: %v", id, s.GrowthDue(), slot() != before)
	}
	onAll(clients, func(int, *Client) { s.Grow() })
	s.Trim()
	if s.GrowthDue() || slot() == before || len(s.Keys()) != int(id) {
		t.Errorf("after Grow growth is due: %v; it has %d of %d keys", s.GrowthDue(), len(s.Keys()), id)
	}
}

func TestALargeIndexKeepsItsRoomIfTheWorkloadInserts(t *testing.T) {
	if testing.Short() {
		t.Skip("under the race detector its indexes are on the heap")
	}
	indexBytes := func(fresh bool) int64 {
		schema := &workload.Schema{Fresh: fresh, Tables: []workload.Table{{Name: "t", Size: 8, Rows: 10_000_000}}}
		s, err := New(Config{Schema: schema, Index: index.Hash})
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		return s.Tables[0].index.Mapped()
	}
	packed, roomy := indexBytes(false), indexBytes(true)
	if roomy == 0 {
		t.Skip("this build maps no memory outside the heap")
	}
	if packed*5 > roomy*4 {
		t.Errorf("the index takes %d bytes without inserts, and %d with", packed, roomy)
	}
}

func TestACoveredRowIsInItsCoversPartition(t *testing.T) {
	schema := &workload.Schema{Partitions: 4, Tables: []workload.Table{
		{Partition: func(id uint64) int { return int(id % 4) }},
		{Cover: func(id uint64) core.Key { return core.NewKey(0, id/10) }},
	}}
	if got := Partition(schema, core.NewKey(1, 31)); got != 3 {
		t.Errorf("it is in partition %d, want 3", got)
	}
}
