package ycsb

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	_ "github.com/contend-db/contend/cc/calvin"
	_ "github.com/contend-db/contend/cc/occ"
	_ "github.com/contend-db/contend/cc/strife"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/rig"
)

// nearShare allows four standard deviations of a share that tally has measured.
func nearShare(t *testing.T, what string, got, want float64) {
	t.Helper()
	slack := 4 * math.Sqrt(want*(1-want)/tallied)
	rig.Near(t, what, got, want-slack, want+slack)
}

// hottest returns the n keys with the largest shares, the largest first.
func hottest(keys map[uint64]float64, n int) []uint64 {
	return slices.SortedFunc(maps.Keys(keys), func(a, b uint64) int { return cmp.Compare(keys[b], keys[a]) })[:n]
}

// zeta adds up the zipfian weights of n ranks: the first thousand one by one, and
// the rest as an integral.
func zeta(n, theta float64) (sum float64) {
	for rank := 1.0; rank <= 1000; rank++ {
		sum += math.Pow(rank, -theta)
	}
	return sum + (math.Pow(n+0.5, 1-theta)-math.Pow(1000.5, 1-theta))/(1-theta)
}

// The hashes of ranks 0 and 1. YCSB users know them as the names of the first two
// records, such as user6284781860667377211.
const hashOf0, hashOf1 = 6284781860667377211, 8517097267634966620

func TestZipfianIsYCSBsScrambledGenerator(t *testing.T) {
	const file = "requestdistribution=zipfian\ninsertorder=ordered\n"
	for _, c := range []struct {
		name, lines string
		flags       []string
		keySpace    uint64
		theta       float64
	}{
		{"a small table", "recordcount=1000", nil, 1001, 0.99},
		{"a large table", "recordcount=1000000", nil, 1_000_001, 0.99},
		{"Java's constant", "recordcount=1000000\nzipfianconstant=0.9", nil, 1_000_001, 0.9},
		{"C++'s constant", "recordcount=1000000\nzipfian_const=1.2", nil, 1_000_001, 1.2},
		{"the flag over the constant", "recordcount=1000000\nzipfian_const=0.5", []string{"theta=0.95"}, 1_000_001, 0.95},
	} {
		_, keys := tally(t, file+c.lines, c.flags...)
		top := hottest(keys, 2)
		if want := []uint64{hashOf0 % c.keySpace, hashOf1 % c.keySpace}; !slices.Equal(top, want) {
			t.Errorf("%s: the hottest keys are %v, want %v", c.name, top, want)
		}
		// A key has its own rank's weight, and an even part of the long tail.
		first, tail := 1/zeta(1e10, c.theta), 0.8/float64(c.keySpace)
		nearShare(t, c.name+": the hottest key's share", keys[top[0]], first+tail)
		nearShare(t, c.name+": the second's", keys[top[1]], first*math.Pow(2, -c.theta)+tail)
	}
}

func TestZipfianLeavesRoomForTwiceTheExpectedInserts(t *testing.T) {
	_, keys := tally(t, "requestdistribution=zipfian\ninsertorder=ordered\nrecordcount=10000\noperationcount=5000\nreadproportion=0.85\ninsertproportion=0.1")
	const keySpace = 10_000 + 2*500 + 1
	if got := hottest(keys, 1)[0]; got != hashOf0%keySpace {
		t.Errorf("the hottest key is %d, want %d", got, hashOf0%keySpace)
	}
	// A record that is only ever inserted occurs once.
	var lastRead uint64
	for key, share := range keys {
		if share > 1.5/tallied {
			lastRead = max(lastRead, key)
		}
	}
	rig.Near(t, "the last record that is read", float64(lastRead), keySpace-5, keySpace-1)
}

func TestSharesOfTheOtherDistributions(t *testing.T) {
	const file = "recordcount=1000\ninsertorder=ordered\nrequestdistribution="
	for _, c := range []struct {
		lines       string
		first, last uint64
		want        float64
	}{
		{"uniform", 0, 99, 0.1},
		{"latest", 999, 999, 1 / zeta(1000, 0.99)},
		{"hotspot", 0, 199, 0.8},
		{"hotspot\nhotspotdatafraction=0.01\nhotspotopnfraction=0.9", 0, 9, 0.9},
		{"exponential\nexponential.percentile=90\nexponential.frac=0.1", 900, 999, 0.9},
		// By default 95% fall in the newest 6/7, and a draw beyond the table is made again.
		{"exponential", 500, 999, (1 - math.Pow(0.05, 0.5*7/6)) / (1 - math.Pow(0.05, 7.0/6))},
	} {
		_, keys := tally(t, file+c.lines)
		share := 0.0
		for key := c.first; key <= c.last; key++ {
			share += keys[key]
		}
		nearShare(t, fmt.Sprintf("under %q the share of keys %d to %d", c.lines, c.first, c.last), share, c.want)
	}
}

// eachOperation visits the operations of a file's first so many transactions.
func eachOperation(t *testing.T, w workload.Workload, txns int64, visit func(position int64, kind int, id uint64)) {
	t.Helper()
	var position int64
	rig.Must(t, rig.Stream(t, w, txns).Each(txns, func(req *workload.Request) error {
		for i := 0; i < len(req.Args); i += 2 {
			visit(position, unpack(req.Args[i+1]).kind, core.Key(req.Args[i]).ID())
		}
		position++
		return nil
	}))
}

// loaded returns the ids that a small workload loads, in order.
func loaded(w workload.Workload) (ids []uint64) {
	w.Load(0, rand.New(rand.NewPCG(1, 2)), func(key core.Key) []byte {
		ids = append(ids, key.ID())
		return make([]byte, 8)
	})
	slices.Sort(ids)
	return ids
}

func TestSequentialGoesRoundTheLoadedRecords(t *testing.T) {
	w, err := fromFile(t, "recordcount=7\ninsertorder=ordered\nrequestdistribution=sequential\ninsertproportion=0.3", "ops=3")
	rig.Must(t, err)
	var next uint64
	eachOperation(t, w, 100, func(position int64, kind int, id uint64) {
		if kind == insert {
			return
		}
		if id != next%7 {
			t.Fatalf("transaction %d has record %d, want %d", position, id, next%7)
		}
		next++
	})
	schema := schemaOf(t, "recordcount=10M\nrequestdistribution=sequential")
	if !schema.Fresh || schema.Layout != "" {
		t.Errorf("Fresh is %t and Layout %q; a long sequence must not repeat early, and has the usual keys", schema.Fresh, schema.Layout)
	}
}

func TestInsertOrderDecidesWhetherHotRowsAreNeighbours(t *testing.T) {
	// The inserts are too rare to move a hot spot, but they change the keys.
	for _, inserts := range []string{"0", "0.000001"} {
		for _, distribution := range []string{"hotspot\nhotspotdatafraction=0.005", "latest", "exponential\nexponential.frac=0.01", "sequential"} {
			for order, want := range map[string]int{"ordered": 4, "hashed": 0} {
				text := fmt.Sprintf("recordcount=1000\ninsertproportion=%s\ninsertorder=%s\nrequestdistribution=%s", inserts, order, distribution)
				w, err := fromFile(t, text)
				rig.Must(t, err)
				txns := int64(20_000)
				if distribution == sequential {
					txns = 5
				}
				rows, counts := loaded(w), map[uint64]float64{}
				eachOperation(t, w, txns, func(_ int64, _ int, id uint64) { counts[id]++ })
				hot, neighbours := hottest(counts, 5), 0
				for i := 1; i < len(rows); i++ {
					if slices.Contains(hot, rows[i-1]) && slices.Contains(hot, rows[i]) {
						neighbours++
					}
				}
				if neighbours != want {
					t.Errorf("%q: the five hottest rows make %d pairs of neighbours, want %d", text, neighbours, want)
				}
			}
		}
	}
}

func TestOnlyRecordsInsertedLongAgoAreChosen(t *testing.T) {
	for distribution, reaches := range map[string]bool{zipfian: true, latest: true, exponential: true, uniform: false, hotspot: false, sequential: false} {
		w, err := fromFile(t, "recordcount=100\noperationcount=9000\ninsertproportion=0.1\nrequestdistribution="+distribution, "ops=2")
		rig.Must(t, err)
		rows, insertedAt, reached := loaded(w), map[uint64]int64{}, false
		eachOperation(t, w, 2*insertLag, func(position int64, kind int, id uint64) {
			_, isLoaded := slices.BinarySearch(rows, id)
			at, isInserted := insertedAt[id]
			switch {
			case kind == insert:
				insertedAt[id] = position
			case isInserted && position-at >= insertLag:
				reached = true
			case !isLoaded:
				t.Fatalf("%s: transaction %d chooses a record that may not exist yet", distribution, position)
			}
		})
		if reached != reaches {
			t.Errorf("%s reaches inserted records: %t, want %t", distribution, reached, reaches)
		}
	}
}

// At this skew every read is of the newest record.
func TestLatestMovesOneRecordForEachInsertFromTheStart(t *testing.T) {
	for _, rows := range []uint64{300, 100_000} {
		w, err := fromFile(t, "insertorder=ordered\nrequestdistribution=latest\nreadproportion=0.9\ninsertproportion=0.05", "theta=100", fmt.Sprint("rows=", rows))
		rig.Must(t, err)
		var path []uint64
		eachOperation(t, w, 2*insertLag, func(_ int64, kind int, id uint64) {
			if kind != insert {
				path = append(path, id)
			}
		})
		path = slices.Compact(path)
		rig.Near(t, "the hot spot's steps", float64(len(path)), 0.05*2*insertLag-1, 0.05*2*insertLag+1)
		for i := 1; i < len(path); i++ {
			if path[i] != path[i-1]+1 && path[i] != (path[i-1]+1)%rows {
				t.Fatalf("with %d rows the hot spot jumps from %d to %d", rows, path[i-1], path[i])
			}
		}
	}
}

func TestATransactionCanTakeEveryRecord(t *testing.T) {
	for _, lines := range []string{
		"zipfian", "zipfian\nzipfianconstant=100", "zipfian\nzipfianconstant=0", "latest", "sequential",
		"hotspot\nhotspotopnfraction=1", "exponential", "exponential\nexponential.frac=1e-12",
	} {
		for _, rows := range []int{1, 8, 100} {
			w, err := fromFile(t, "requestdistribution="+lines, fmt.Sprint("rows=", rows), fmt.Sprint("ops=", rows))
			rig.Must(t, err)
			var ids []uint64
			eachOperation(t, w, 1, func(_ int64, _ int, id uint64) { ids = append(ids, id) })
			slices.Sort(ids)
			if !slices.Equal(ids, loaded(w)) {
				t.Errorf("%q with %d rows takes %v", lines, rows, ids)
			}
		}
	}
}

func TestAFilesTransactionStaysInOnePartition(t *testing.T) {
	for _, distribution := range []string{uniform, zipfian, hotspot} {
		w, err := fromFile(t, "recordcount=400\nrequestdistribution="+distribution, "partitions=4", "ops=5")
		rig.Must(t, err)
		homes := map[int64]uint64{}
		eachOperation(t, w, 1000, func(position int64, _ int, id uint64) {
			if home, ok := homes[position]; ok && home != id/100 {
				t.Fatalf("%s: transaction %d is in partitions %d and %d", distribution, position, home, id/100)
			}
			homes[position] = id / 100
		})
	}
}

func TestNoProtocolReadsARecordBeforeItsInsert(t *testing.T) {
	w, err := fromFile(t, "recordcount=1000\nfieldlength=1\nrequestdistribution=latest\nupdateproportion=0\ninsertproportion=0.05")
	rig.Must(t, err)
	for _, protocol := range []string{"occ", "calvin", "strife"} {
		var misses atomic.Int64
		config := rig.Simulated(t, rig.Before(w, func(db workload.DB, req *workload.Request) error {
			if unpack(req.Args[1]).kind != read {
				return nil
			}
			_, err := db.Read(core.Key(req.Args[0]))
			if errors.Is(err, workload.ErrNotFound) {
				misses.Add(1)
				return nil
			}
			return err
		}), protocol, 16)
		config.Batch = 10_000
		rig.Run(t, rig.Open(t, config), 2*insertLag)
		if misses.Load() > 0 {
			t.Errorf("%d of %s's reads miss", misses.Load(), protocol)
		}
	}
}
