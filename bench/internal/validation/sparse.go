package validation

import (
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/raw"
)

// A sparseWorkload is TPC-C's New-Order and Payment, with only the rows loaded that the first so
// many transactions declare. A short run on 200 warehouses touches few of them.
//
// The rows are all zeros, since no value in a row decides which loaded rows those two
// transactions touch. So its data cannot be checked, which is why "contend run" loads TPC-C whole.
type sparseWorkload struct {
	workload.Workload
	schema workload.Schema
	keys   []core.Key
}

func (u *setup) loadsSparsely() bool {
	return u.workload == "tpcc" && u.options["mix"] != "full"
}

// stream returns the setup's first so many transactions.
func (u *setup) stream(seed uint64, txns int64) (*feed.Stream, error) {
	w, err := workload.New(u.workload, u.options)
	if err != nil {
		return nil, err
	}
	if u.noInserts || u.unprotectedReads {
		w = tpccVariant{w, u.noInserts, u.unprotectedReads}
	}
	whole, err := feed.NewStream(w, seed, txns)
	if err != nil || !u.loadsSparsely() {
		return whole, err
	}
	s, err := newSparse(whole, txns)
	if err != nil {
		return nil, err
	}
	return feed.NewStream(s, seed, txns)
}

func newSparse(whole *feed.Stream, txns int64) (*sparseWorkload, error) {
	s := &sparseWorkload{Workload: whole.Workload(), schema: *whole.Schema()}
	tables := slices.Clone(s.schema.Tables)
	err := whole.Each(txns, func(req *workload.Request) error {
		for _, a := range req.Accesses {
			// One New-Order in a hundred asks for an item past the last, so as to roll back.
			if t := &tables[a.Key().Table()]; t.Name != "item" || a.Key().ID() <= uint64(t.Rows) {
				s.keys = append(s.keys, a.Key())
			}
		}
		return nil
	})
	slices.Sort(s.keys)
	s.keys = slices.Compact(s.keys)

	// An index is as large as its table's Rows, so those shrink to what the run can use.
	// But the simulator prices a row's first fetch by the size of all the tables. An empty
	// table of huge rows makes up that size, and takes no memory.
	usable, leftOut := max(len(s.keys), 10*int(txns)), 0
	for i, t := range tables {
		tables[i].Rows = min(t.Rows, usable)
		leftOut += (t.Rows - tables[i].Rows) * (t.Size + raw.Line)
	}
	s.schema.Tables = append(tables, workload.Table{Name: "not loaded", Size: workload.MaxSize, Rows: min(leftOut/workload.MaxSize, 1<<17)})
	s.schema.LoadParts = 1
	return s, err
}

func (s *sparseWorkload) Schema() workload.Schema { return s.schema }

func (s *sparseWorkload) Load(_ int, _ *rand.Rand, put func(core.Key) []byte) {
	for _, key := range s.keys {
		put(key)
	}
}
