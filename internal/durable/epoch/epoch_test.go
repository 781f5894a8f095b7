package epoch

import (
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/seeded"
	"github.com/contend-db/contend/internal/table"
)

type memoryStore struct {
	Store
	keys     []core.Key
	payloads [][]byte
}

func (s *memoryStore) Stage(rows Rows, _ Progress) (func() error, error) {
	s.keys, s.payloads = nil, nil
	for key, payload := range rows {
		s.keys, s.payloads = append(s.keys, key), append(s.payloads, slices.Clone(payload))
	}
	return func() error { return nil }, nil
}

// Rows with an odd id are left absent, and so reach the store as deleted.
func TestAnEpochHasEachCommittedKeyOnceAndInOrder(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		tables, err := table.New(table.Config{Schema: &workload.Schema{Tables: []workload.Table{{Size: 8}}}, Index: index.Hash})
		if err != nil {
			t.Fatal(err)
		}
		defer tables.Close()
		workers, store, client := rapid.IntRange(1, 9).Draw(t, "workers"), new(memoryStore), tables.NewClient()
		w := NewWriter(Config{Store: store}, tables, meter.NewClock(), Team{Parallel: func(job func(int)) {
			for worker := range workers {
				job(worker)
			}
		}})
		var protocols []core.Protocol
		for range workers {
			protocols = append(protocols, w.NewLog(nil).Track(new(core.InPlace)))
		}
		for range 3 {
			var want []core.Key
			for _, id := range rapid.SliceOf(rapid.Uint64Range(0, 60)).Draw(t, "writes") {
				p := rapid.SampledFrom(protocols).Draw(t, "worker")
				row, _ := client.LookUp(core.Key(id), false)
				image, _ := p.Write(core.Row(row))
				*raw.Stamp(image), image[raw.StampSize] = 1-id%2, byte(id)
				if rapid.Bool().Draw(t, "aborts") {
					p.Abort()
				} else if p.Commit() == nil {
					want = append(want, core.Key(id))
				}
			}
			if err := errors.Join(w.Close(Progress{}), w.Await()); err != nil {
				t.Fatal(err)
			}
			slices.Sort(want)
			if want = slices.Compact(want); !slices.Equal(store.keys, want) {
				t.Fatalf("the store got %v, want %v", store.keys, want)
			}
			for i, key := range want {
				if payload := store.payloads[i]; (payload == nil) != (key%2 == 1) || payload != nil && payload[0] != byte(key) {
					t.Fatalf("row %d is stored as %v", key, payload)
				}
			}
		}
	})
}
