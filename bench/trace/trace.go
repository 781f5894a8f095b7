// Package trace is the workload that replays a user's transactions from a file.
//
// Each distinct key of the file becomes a row. Reads and writes do the same work
// as in YCSB, and are checked in the same way.
package trace

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/contend-db/contend/bench/internal/touch"
	"github.com/contend-db/contend/bench/internal/tracefile"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// Name is the workload's registered name.
const Name = "trace"

func init() {
	workload.Register(workload.Definition{
		Name:    Name,
		Summary: "replays your own transactions once, from CSV or JSON Lines",
		Options: []core.Option{
			{Name: Name, Kind: core.Path, Usage: "the trace; implies --workload trace"},
			{Name: "row-bytes", Kind: core.Int, Default: "128", Min: 8, Max: workload.MaxSize, Usage: "payload of a row, rounded up to a multiple of 8"},
		},
		New: func(values core.Values) (workload.Workload, error) {
			if values.Text(Name) == "" {
				return nil, errors.New("--workload trace needs --trace FILE")
			}
			file, err := tracefile.Read(values.Text(Name))
			if err != nil {
				return nil, fmt.Errorf("--trace: %w", err)
			}
			return &replay{file, file.Digest(), values.Int("row-bytes")}, nil
		},
	})
}

type replay struct {
	file     *tracefile.Trace
	digest   string
	rowBytes int
}

const loadPart = 1 << 16 // rows

func (r *replay) Schema() workload.Schema {
	return workload.Schema{
		Tables: []workload.Table{{Name: "key", Size: r.rowBytes, Rows: r.file.Keys(), Describe: r.file.Describe}},
		Procedures: []workload.Procedure{{Name: Name, Run: func(db workload.DB, req *workload.Request) error {
			return touch.Run(db, req.Args)
		}}},
		LoadParts: (r.file.Keys() + loadPart - 1) / loadPart,
		Tallies:   1,
		Length:    int64(r.file.Len()),
		Layout:    "trace " + r.digest,
		// Results must tell two files of one name apart.
		Options: map[string]string{"trace-digest": r.digest},
	}
}

func (r *replay) Load(part int, rng *rand.Rand, put func(core.Key) []byte) {
	for id := part * loadPart; id < min((part+1)*loadPart, r.file.Keys()); id++ {
		touch.Fill(put(core.NewKey(0, uint64(id))), rng.Uint64())
	}
}

// Generate keeps the accesses as arguments too, since the declaration loses their
// repeats, and with them a read that is later upgraded.
func (r *replay) Generate(position int64, _ *rand.Rand, req *workload.Request) {
	for _, a := range r.file.Txn(int(position)) {
		req.Accesses, req.Args = append(req.Accesses, a), append(req.Args, uint64(a))
	}
}

func (r *replay) Check(data workload.Snapshot) error { return touch.Check(data, int64(r.file.Keys())) }
