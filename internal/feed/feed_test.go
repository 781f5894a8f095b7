package feed_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/seeded"
	"github.com/contend-db/contend/internal/table"
)

const poolSize = 500

func stream(t *testing.T) *feed.Stream {
	s := rig.Stream(t, rig.Workload(t, "ycsb", "rows=1000", "partitions=5", "ops=2"), poolSize)
	rig.Must(t, s.Prepare(t.Context(), 0, 0, poolSize))
	return s
}

func newLanes(s *feed.Stream, lanes, workers int, affinity bool) (*feed.Lanes, []feed.Claimer) {
	l := feed.NewLanes(s, core.Words{Values: make([]uint64, lanes)}, workers, affinity)
	if err := l.Prepare(); err != nil {
		panic(err)
	}
	var claimers []feed.Claimer
	for w := range workers {
		claimers = append(claimers, l.Claimer(w))
	}
	return l, claimers
}

func TestARoundRunsAPrefixExactlyOnceHoweverItIsStopped(t *testing.T) {
	s := stream(t)
	seeded.Check(t, func(t *rapid.T) {
		workers := rapid.IntRange(1, 20).Draw(t, "workers")
		lanes, affinity := rapid.IntRange(1, workers).Draw(t, "lanes"), rapid.Bool().Draw(t, "affinity")
		position, n := rapid.Int64Range(0, 2000).Draw(t, "position"), rapid.Int64Range(1, 5000).Draw(t, "n")
		l, claimers := newLanes(s, lanes, workers, affinity)
		l.Begin(position, n)
		var claimed []int32
		claim := func(w int) bool {
			offsets := claimers[w].Claim(0, math.MaxInt32, false)
			for _, offset := range offsets {
				home := table.Partition(s.Schema(), s.At(position + int64(offset)).Accesses[0].Key())
				if affinity && home%lanes != w%lanes {
					t.Fatalf("worker %d got a transaction of partition %d", w, home)
				}
			}
			claimed = append(claimed, offsets...)
			return len(offsets) > 0
		}
		for _, w := range rapid.SliceOf(rapid.IntRange(0, workers-1)).Draw(t, "claims") {
			claim(w)
		}
		length, unclaimed := l.Level()
		for w := 0; w < workers && unclaimed; {
			if !claim(w) {
				w++
			}
		}
		slices.Sort(claimed)
		if int64(len(claimed)) != length || length > n || len(slices.Compact(claimed)) != int(length) || claimed[length-1] != int32(length-1) {
			t.Fatalf("a round of %d, levelled at %d, ran %v", n, length, claimed)
		}
	})
}

// The Strife paper's experiments warm up on 300,000 transactions, and measure as many others.
func TestThePoolHoldsARunOfKnownLengthWhole(t *testing.T) {
	const txns = 600_000
	if size := rig.Stream(t, rig.Workload(t, "ycsb", "rows=1000"), txns).PoolSize(1); size != txns {
		t.Errorf("the pool holds %d of the run's %d transactions", size, txns)
	}
}

func TestAStalledWorkersLaneKeepsUp(t *testing.T) {
	const workers = 16
	l, claimers := newLanes(stream(t), workers, workers, false)
	l.Begin(0, math.MaxInt32)
	var ran int64
	for turn := range 30_000 {
		ran += int64(len(claimers[1+turn%(workers-1)].Claim(0, math.MaxInt32, false)))
	}
	length, _ := l.Level()
	rig.Near(t, "the transactions that were overtaken", float64(length-ran), 0, 4*64*workers)
}

func TestATimetableCountsWhatItSchedules(t *testing.T) {
	timetable := feed.Timetable{Gap: 333.3, First: 7, Origin: 1000}
	for position := int64(7); position < 100; position++ {
		at := timetable.Arrival(position)
		if timetable.Arrived(position, at+1) != 1 || timetable.Arrived(position, at-2) != 0 {
			t.Fatalf("position %d arrives at %d, but is not counted from then on", position, at)
		}
	}
}
