package durable

import (
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/rig"
)

// reopen opens a store on disk, runs so many transactions, and sums its rows up.
func reopen(t *testing.T, dir string, w workload.Workload, protocol string, kind index.Kind, txns int64) (sum uint64, err error) {
	t.Helper()
	store, err := Open(dir, manifest, txns == 0)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	config := rig.Config(t, &rig.Variant{Workload: w, Inspect: func(data workload.Snapshot) {
		sum = 0
		for table := range w.Schema().Tables {
			data.Each(table, func(id uint64, payload []byte) { sum += (2*id + 1) * uint64(crc32.ChecksumIEEE(payload)+1) })
		}
	}}, protocol, 2)
	config.Index, config.Durability = kind, epoch.Config{Store: store, Epoch: time.Millisecond}
	e, err := engine.Open(t.Context(), config)
	if err != nil {
		return 0, err
	}
	defer e.Close()
	if txns > 0 {
		rig.Run(t, e, txns)
	}
	err = e.Check()
	return sum, err
}

// The full mix inserts, deletes, and has rows of no bytes.
func TestReopeningGivesTheSameRowsUnderAnyProtocolAndIndex(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("loading is slow under the race detector")
	}
	dir, w := t.TempDir(), rig.Workload(t, "tpcc", "warehouses=1", "customers=30", "mix=full")
	for i, protocol := range []string{"strife", "mvto", "occ"} {
		before, err := reopen(t, dir, w, protocol, index.Kinds()[i%2], 1000)
		rig.Must(t, err)
		after, err := reopen(t, dir, w, "nowait", index.Kinds()[1-i%2], 0)
		if rig.Must(t, err); after != before {
			t.Errorf("after %s the recovered rows differ", protocol)
		}
	}
}

func TestAStoreInUseIsRefusedByAnySpelling(t *testing.T) {
	dir, link := t.TempDir(), filepath.Join(t.TempDir(), "link")
	rig.Must(t, os.Symlink(dir, link))
	store, err := Open(dir, manifest, false)
	rig.Must(t, err)
	_, err = Open(link+"/.", manifest, false)
	rig.Fails(t, err, "in use")
	rig.Must(t, store.Close())
}

// recorder keeps a copy of each epoch's batch.
type recorder struct {
	*Store
	batches [][]byte
	rows    int
}

func (r *recorder) Stage(rows epoch.Rows, p epoch.Progress) (func() error, error) {
	batch := r.db.NewBatch()
	for key, payload := range rows {
		if err := batch.Set(appendKey(nil, key), payload, nil); err != nil {
			return nil, err
		}
		r.rows++
	}
	r.batches = append(r.batches, batch.Repr())
	return r.Store.Stage(rows, p)
}

// BenchmarkDurable runs the paper's YCSB at a million rows with group commit. Beside
// it, it gives Pebble alone the same batches, and then one for each transaction.
func BenchmarkDurable(b *testing.B) {
	const txns = 300_000
	w := rig.Workload(b, "ycsb", "rows=1M")
	stream := rig.Stream(b, w, txns)
	loaded := func(wrap func(*Store) epoch.Store, use func(*Store, *engine.Engine)) {
		store, err := Open(b.TempDir(), manifest, false)
		rig.Must(b, err)
		config := rig.Config(b, w, "nowait", 2)
		config.Stream, config.Durability = stream, epoch.Config{Store: wrap(store), Epoch: 10 * time.Millisecond}
		e := rig.Open(b, config)
		rig.Must(b, e.Prepare(b.Context()))
		use(store, e)
		e.Close()
		rig.Must(b, store.Close())
	}
	plain, recorded := func(s *Store) epoch.Store { return s }, new(recorder)
	loaded(func(s *Store) epoch.Store { recorded.Store = s; return recorded }, func(_ *Store, e *engine.Engine) { rig.Run(b, e, txns) })

	loaded(plain, func(_ *Store, e *engine.Engine) {
		stats := rig.Run(b, e, txns)
		b.ReportMetric(txns/stats.Elapsed.Seconds(), "txn/s")
		b.ReportMetric(float64(stats.Epochs.Rows)/stats.Elapsed.Seconds(), "rows/s")
	})
	loaded(plain, func(s *Store, _ *engine.Engine) {
		began := time.Now()
		for _, text := range recorded.batches {
			batch := s.db.NewBatch()
			rig.Must(b, errors.Join(batch.SetRepr(text), batch.Commit(pebble.Sync)))
		}
		b.ReportMetric(float64(recorded.rows)/time.Since(began).Seconds(), "alone-rows/s")
	})
	loaded(plain, func(s *Store, _ *engine.Engine) { b.ReportMetric(syncEach(b, s, stream), "sync-each-txn/s") })
	b.ReportMetric(0, "ns/op")
}

// syncEach commits each transaction's writes as a synced batch, from two threads.
func syncEach(b *testing.B, s *Store, stream *feed.Stream) float64 {
	const txns = 20_000
	work, done := make(chan []core.Key, txns), make(chan error)
	rig.Must(b, stream.Each(txns, func(req *workload.Request) error {
		var keys []core.Key
		for _, a := range req.Accesses {
			if a.Writes() {
				keys = append(keys, a.Key())
			}
		}
		work <- keys
		return nil
	}))
	close(work)
	began := time.Now()
	for range 2 {
		go func() {
			var err error
			payload := fmt.Appendf(nil, "%128d", 0)
			for keys := range work {
				batch := s.db.NewBatch()
				for _, key := range keys {
					err = errors.Join(err, batch.Set(appendKey(nil, key), payload, nil))
				}
				err = errors.Join(err, batch.Commit(pebble.Sync), batch.Close())
			}
			done <- err
		}()
	}
	rig.Must(b, errors.Join(<-done, <-done))
	return txns / time.Since(began).Seconds()
}
