// Package trace is the workload that replays a user's transactions from a file.
//
// Each distinct key of the file becomes a row. Reads and writes do the same work
// as in YCSB, and are checked in the same way.
package trace

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/contend-db/contend/bench/internal/rowops"
	"github.com/contend-db/contend/bench/internal/tracefile"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// Name is the workload's registered name.
const Name = "trace"

func init() {
	workload.Register(workload.Definition{
		Name:    Name,
		Summary: "replays your own transactions, from CSV, JSON, or the logs of other tools",
		// The options for reading have no default. A default would be recorded in every
		// result and so change its ID, and sweeps from before them could not resume.
		Options: []core.Option{
			{Name: Name, Kind: core.Path, Usage: "the trace, or - for standard input; implies --workload trace"},
			{Name: "trace-format", Kind: core.Text, Single: true,
				Usage: "the trace's form, if it is not to be found from the content: " + strings.Join(tracefile.FormNames(), ", ")},
			{Name: "trace-columns", Kind: core.Text, Single: true,
				Usage: "the CSV columns that hold txn, op, key, table and partition: in order, as in _,key,op, or by their header, as in key=url,op=method or txn=block+index"},
			{Name: "trace-lines", Kind: core.Text, Single: true, Usage: "writes or reads: each line lists the keys that one transaction writes, or reads"},
			{Name: "trace-names", Kind: core.Text, Single: true,
				Usage: "any, basic or exact: basic leaves out the columns of blockchains and change capture; exact reads only reads, writes, txn, op, key and table (default any)"},
			{Name: "row-bytes", Kind: core.Int, Default: "128", Min: 8, Max: workload.MaxSize, Usage: "payload of a row, rounded up to a multiple of 8"},
		},
		New: newReplay,
	})
}

func newReplay(values core.Values) (workload.Workload, error) {
	if values.Text(Name) == "" {
		return nil, errors.New("--workload trace needs --trace FILE")
	}
	options, err := tracefile.ParseOptions(values.Text)
	if err != nil {
		return nil, err
	}
	file, err := load(values.Text(Name), options)
	if err != nil {
		return nil, fmt.Errorf("--trace: %w", err)
	}
	return &replay{file, values.Int("row-bytes")}, nil
}

type replay struct {
	file     *parsed
	rowBytes int
}

const loadPart = 1 << 16 // rows

func (r *replay) Schema() workload.Schema {
	schema := workload.Schema{
		Needs:  core.SnapshotIsolation, // it only needs no update to be lost
		Tables: []workload.Table{{Name: "key", Size: r.rowBytes, Rows: r.file.Keys(), Dense: true, Describe: r.file.Describe}},
		Procedures: []workload.Procedure{{Name: Name, Run: func(db workload.DB, req *workload.Request) error {
			return rowops.Run(db, req.Args)
		}}},
		LoadParts: (r.file.Keys() + loadPart - 1) / loadPart,
		Tallies:   1,
		Length:    int64(r.file.Len()),
		Layout:    "trace " + r.file.digest,
		// Results must tell two files of one name apart.
		Options: map[string]string{"trace-digest": r.file.digest},
		Notices: r.file.Notices(),
	}
	// Partitions change no row, so they are no part of a store's layout.
	if r.file.partitions != "" {
		schema.Partitions, schema.Tables[0].Partition = r.file.Partitions(), r.file.Partition
		schema.Options["trace-partitions"] = r.file.partitions
	}
	return schema
}

func (r *replay) Load(part int, rng *rand.Rand, put func(core.Key) []byte) {
	for id := part * loadPart; id < min((part+1)*loadPart, r.file.Keys()); id++ {
		rowops.Fill(put(core.NewKey(0, uint64(id))), rng.Uint64())
	}
}

// Generate keeps the accesses as arguments too, since the declaration loses their
// repeats, and with them a read that is later upgraded.
func (r *replay) Generate(position int64, _ *rand.Rand, req *workload.Request) {
	for _, a := range r.file.Txn(int(position)) {
		req.Accesses, req.Args = append(req.Accesses, a), append(req.Args, uint64(a))
	}
}

func (r *replay) Check(data workload.Snapshot) error { return rowops.Check(data, int64(r.file.Keys())) }
