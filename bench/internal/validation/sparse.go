package validation

import (
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/raw"
)

// A sparseWorkload has another's transactions, and loads only the rows that the first so
// many of them declare. A short run on 100 million rows touches a few thousand.
//
// The rows are all zeros. That suits YCSB and TPC-C's New-Order and Payment, where no value
// in a row decides which loaded rows a transaction touches. Its data cannot be checked.
type sparseWorkload struct {
	workload.Workload
	schema workload.Schema
	keys   []core.Key
}

func (u *setup) loadsSparsely() bool {
	return u.workload == "ycsb" || u.workload == "tpcc" && u.options["mix"] != "full"
}

// stream returns the setup's first so many transactions.
func (u *setup) stream(txns int64) (*feed.Stream, error) {
	w, err := workload.New(u.workload, u.options)
	if err != nil {
		return nil, err
	}
	whole, err := feed.NewStream(w, u.seed, txns)
	if err != nil || !u.loadsSparsely() {
		return whole, err
	}
	s, err := newSparse(whole, txns)
	if err != nil {
		return nil, err
	}
	if u.noInserts {
		s.dropInserts()
	}
	return feed.NewStream(s, u.seed, txns)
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

// dropInserts makes the procedures skip their inserts, as DBx1000's TPC-C does.
func (s *sparseWorkload) dropInserts() {
	s.schema.Procedures = slices.Clone(s.schema.Procedures)
	for i, p := range s.schema.Procedures {
		s.schema.Procedures[i].Run = func(db workload.DB, req *workload.Request) error {
			return p.Run(withoutInserts{db, s.schema.Tables}, req)
		}
	}
}

type withoutInserts struct {
	workload.DB
	tables []workload.Table
}

// Insert returns a payload that belongs to no table.
func (db withoutInserts) Insert(key core.Key) ([]byte, error) {
	return make([]byte, (db.tables[key.Table()].Size+7)&^7), nil
}

// Prefetch does nothing, since TPC-C prefetches only for its inserts.
func (withoutInserts) Prefetch(core.Key) {}
