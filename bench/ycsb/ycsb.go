// Package ycsb is the YCSB workload: one table, and transactions of point
// accesses with skewed keys.
//
// By default it is the form that concurrency-control papers use, where each
// transaction draws distinct zipfian keys inside one partition. With a property
// file it is YCSB's own core workload (Cooper et al., "Benchmarking Cloud Serving
// Systems with YCSB", SoCC 2010), with inserts, scans and read-modify-writes.
//
// A row's first word counts its updates, which the check adds up afterwards.
package ycsb

import (
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"time"

	"github.com/contend-db/contend/bench/internal/rowops"
	"github.com/contend-db/contend/bench/internal/zipf"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
)

// Name is the workload's registered name.
const Name = "ycsb"

var options = []core.Option{
	{Name: "rows", Kind: core.Int, Default: "10M", Min: 1, Max: 1e12, Usage: "rows in the table"},
	{Name: "row-bytes", Kind: core.Int, Default: "128", Min: 8, Max: workload.MaxSize, Usage: "payload of a row, rounded up to a multiple of 8"},
	{Name: "partitions", Kind: core.Int, Default: "4", Min: 1, Max: 1e6, Usage: "key ranges; a transaction draws its keys inside one"},
	{Name: "theta", Kind: core.Float, Default: "0.9", Min: 0, Max: zipf.MaxTheta, Usage: "zipfian skew inside a partition; 0 is uniform"},
	{Name: "ops", Kind: core.Int, Default: "20", Min: 1, Max: 1e6, Usage: "distinct keys per transaction"},
	{Name: "write-share", Kind: core.Float, Default: "0.5", Min: 0, Max: 1, Usage: "share of accesses that write"},
	{Name: "cross-share", Kind: core.Float, Default: "0", Min: 0, Max: 1, Usage: "share of transactions that span two partitions"},
	{Name: "drift", Kind: core.Int, Default: "0", Min: 0, Max: 1e6, Usage: "move the hot spots every so many transactions; 0 is never"},
	{Name: "scatter-keys", Kind: core.Switch, Default: "false", OmitDefault: true, Usage: "spread the keys by a multiplicative hash, so that a partition is no range"},
	{Name: "adjacent-hot-rows", Kind: core.Switch, Default: "false", OmitDefault: true, Usage: "put a partition's rows in order of popularity, as DBx1000 and CCBench do"},
	{Name: "regroup-every", Kind: core.Duration, Default: "0", Min: 0, Max: 3600, OmitDefault: true, Usage: "change which hot keys go together, this often; 0 is never"},
	{Name: "read-only-share", Kind: core.Float, Default: "0", Min: 0, Max: 1, OmitDefault: true, Usage: "share of transactions that only read"},
	{Name: "long-share", Kind: core.Float, Default: "0", Min: 0, Max: 1, OmitDefault: true, Usage: "share of transactions that are long"},
	{Name: "long-ops", Kind: core.Int, Default: "1000", Min: 1, Max: 1e6, OmitDefault: true, Usage: "distinct keys of a long transaction"},
	{Name: "long-write-share", Kind: core.Float, Default: "0", Min: 0, Max: 1, OmitDefault: true, Usage: "share of a long transaction's accesses that write"},
	{Name: "blind-share", Kind: core.Float, Default: "0", Min: 0, Max: 1, OmitDefault: true, Usage: "share of writes that replace their row without reading it"},
	{Name: "hot-at", Kind: core.Int, Default: "0", Min: 0, Max: 1e6, OmitDefault: true, Usage: "make this access, from 1, of each ordinary transaction a write of one hot row; 0 is none"},
	{Name: "ycsb-file", Kind: core.Path, Usage: "YCSB property file; flags override it"},
}

func init() {
	workload.Register(workload.Definition{
		Name:    Name,
		Summary: "one table with zipfian keys, as in the papers or from YCSB's own files",
		Options: options,
		New:     open,
	})
}

// The kinds of operation.
const (
	read = iota
	update
	readModifyWrite
	scan
	insert
	kinds
)

// The tallies.
const (
	updates = rowops.Updates + iota
	inserts
	tallies
)

type ycsb struct {
	rows       uint64
	rowBytes   int
	partitions uint64
	theta      float64
	ops        int
	mix        [kinds]float64 // shares that add up to 1
	crossShare float64
	drift      int64
	shape      shape
	regroup    time.Duration
	// scatter takes a row from its place in its partition's range to its key, and unscatter back.
	scatter, unscatter zipf.Scatter
	scattered          bool
	adjacent           bool // a partition's rows are in order of popularity

	file         *file       // nil for the papers' form
	distribution string      // empty for the papers' form
	ranges       [2]keyRange // for the shorter partitions, and for those one row longer
}

func open(values core.Values) (workload.Workload, error) {
	y := &ycsb{}
	if path := values.Text("ycsb-file"); path != "" {
		var err error
		if y.file, values, err = readFile(path, values); err != nil {
			return nil, fmt.Errorf("--ycsb-file: %w", err)
		}
	}
	y.rows, y.rowBytes = uint64(values.Int("rows")), values.Int("row-bytes")
	y.partitions, y.theta, y.ops = uint64(values.Int("partitions")), values.Float("theta"), values.Int("ops")
	y.crossShare, y.drift = values.Float("cross-share"), int64(values.Int("drift"))
	y.regroup, y.scattered = values.Duration("regroup-every"), values.On("scatter-keys")
	y.adjacent = values.On("adjacent-hot-rows")
	y.mix[read], y.mix[update] = 1-values.Float("write-share"), values.Float("write-share")
	if y.file != nil {
		y.mix, y.distribution = y.file.mix, y.file.distribution
	}
	if err := y.readShape(values); err != nil {
		return nil, err
	}
	switch {
	case y.rows/y.partitions < uint64(y.ops):
		return nil, fmt.Errorf("--ops %d needs as many rows in each partition, but --rows %d over --partitions %d leaves %d",
			y.ops, y.rows, y.partitions, y.rows/y.partitions)
	case y.crossShare > 0 && (y.partitions < 2 || y.ops < 2):
		return nil, errors.New("--cross-share above 0 needs --partitions and --ops of 2 or more")
	case y.wholeTable() && (y.partitions > 1 || y.drift > 0):
		return nil, errors.New("a --ycsb-file with inserts, or with the latest, exponential or sequential distribution, needs --partitions 1 and --drift 0")
	case y.wholeTable() && y.scattered:
		return nil, errors.New("--scatter-keys does not apply to a --ycsb-file with inserts, or with the latest, exponential or sequential distribution")
	case y.adjacent && (y.scattered || y.file != nil):
		return nil, errors.New("--adjacent-hot-rows does not go with --scatter-keys, or with a --ycsb-file, whose own distribution places its hot rows")
	case y.regroup > 0 && (y.partitions < 2 || y.regroup < time.Millisecond):
		return nil, errors.New("--regroup-every needs a time of 1ms or more, and --partitions of 2 or more")
	}
	if y.scatter = zipf.NoScatter(); y.scattered {
		y.unscatter = zipf.NewScatter(y.rows) // so neighbouring keys come from places far apart
		y.scatter = y.unscatter.Inverse()
	}
	for longer := range y.ranges {
		y.ranges[longer] = y.newKeyRange(y.rows/y.partitions + uint64(longer))
	}
	return y, nil
}

// hashedKeys reports whether inserts land all over the table, as YCSB's do by
// default. Otherwise the keys are dense. Stores depend on the choice.
func (y *ycsb) hashedKeys() bool { return y.mix[insert] > 0 && y.file.hashed }

const hashedBits = 48

// key returns the key of the n-th record.
func (y *ycsb) key(n uint64) core.Key {
	if y.hashedKeys() {
		n = n * 0x9e3779b97f4b % (1 << hashedBits) // odd, so no two records meet
	}
	return core.NewKey(0, n)
}

const loadPart = 1 << 16 // rows

func (y *ycsb) Schema() workload.Schema {
	table := workload.Table{Name: "usertable", Size: y.rowBytes, Rows: int(y.rows), Scanned: y.mix[scan] > 0}
	if y.partitions > 1 {
		table.Partition = y.partitionOf
	}
	if y.hashedKeys() {
		table.ShardBits = uint(hashedBits - max(bits.Len64(y.rows)-14, 6))
	} else {
		table.Fill = fill
	}
	schema := workload.Schema{
		Needs:      core.SnapshotIsolation, // it only needs no update to be lost
		Tables:     []workload.Table{table},
		Procedures: y.shape.procedures(),
		LoadParts:  int((y.rows + loadPart - 1) / loadPart),
		Partitions: int(y.partitions),
		Tallies:    tallies,
		Period:     y.regroup,
		// Going round a pool would leave out the end of a long sequence.
		Fresh: y.mix[insert] > 0 || y.distribution == sequential,
	}
	if y.mix[insert] > 0 {
		schema.Layout = fmt.Sprintf("%g inserts per transaction, hashed: %t", y.mix[insert]*float64(y.ops), y.hashedKeys())
	}
	if y.file != nil {
		schema.Procedures[0].Run = y.runOperations
		schema.Txns = (y.file.operations + int64(y.ops) - 1) / int64(y.ops)
		schema.Options, schema.Notices = y.file.effective, y.file.notices
	}
	return schema
}

func fill(n uint64, payload []byte) { rowops.Fill(payload, n*0x9e3779b97f4a7c15) }

func (y *ycsb) Load(part int, _ *rand.Rand, put func(core.Key) []byte) {
	first := uint64(part) * loadPart
	for n := first; n < min(first+loadPart, y.rows); n++ {
		fill(n, put(y.key(n)))
	}
}

func (y *ycsb) Check(data workload.Snapshot) error {
	return rowops.Check(data, int64(y.rows)+data.Tally(inserts))
}
