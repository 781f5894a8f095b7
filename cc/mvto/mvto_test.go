package mvto

import (
	"testing"

	"github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, Name) }

func TestAReaderGetsTheOldVersionAfterANewerCommit(t *testing.T) {
	got := cctest.Play(t, Name, "r1 r0 | w0 | w0", 0, 1, 1, 2, 2)
	if got[0].Aborts != 0 || got[0].Place != 2 || got[0].Saw[1] != 0 {
		t.Errorf("got %+v, want the reader to finish last with the first value", got)
	}
}

func TestAWriterThatALaterReaderHasPassedAborts(t *testing.T) {
	if got := cctest.Play(t, Name, "r1 w0 | r0", 0, 1, 1); got[0].Aborts != 1 || got[1].Aborts != 0 {
		t.Errorf("got %+v", got)
	}
}

// Two writers wait for row 0, and the later one is the first to move once the holder commits.
func TestQueuedWritersGoOnInTimestampOrder(t *testing.T) {
	const firstWrites, secondWrites = "w0 | r1 w0 | r2 w0", "w0 | w1 w0 | w2 w0"
	for _, c := range []struct {
		queue, script string
		aborts        int // of the earlier waiter
	}{
		{"all", secondWrites, 0},
		{"first", firstWrites, 0},
		{"first", secondWrites, 1},
		{"none", firstWrites, 1},
	} {
		subject, err := kit.NewSubject(Name, []string{"mvto.queue=" + c.queue})
		rig.Must(t, err)
		got, err := subject.Play(c.script, []int{0, 1, 2, 2, 1, 0, 2, 2})
		rig.Must(t, err)
		if got[1].Aborts != c.aborts || got[2].Aborts != 0 {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

// Virtual cores are never descheduled, so the count of versions is exact.
func TestMemoryStaysLevel(t *testing.T) {
	rig.OnlySimulates(t)
	e := rig.Open(t, rig.Simulated(t, rig.Workload(t, ycsb.Name, "rows=10k"), Name, 4))
	early, later := rig.Run(t, e, 5000), rig.Run(t, e, 50_000)
	if made := early.Counters[versionsMade]; made > 3000 || later.Counters[versionsMade] > made || later.Counters[oldReads] == 0 {
		t.Errorf("50,000 writes gave the counts %v, and 500,000 more %v", early.Counters, later.Counters)
	}
}

func TestAWorkersVersionsDoNotGrowWithTheCores(t *testing.T) {
	rig.OnlySimulates(t)
	const cores = 128
	e := rig.Open(t, rig.Simulated(t, rig.Workload(t, ycsb.Name, "rows=200k", "theta=0", "write-share=1"), Name, cores))
	rig.Near(t, "versions for each core", float64(rig.Run(t, e, 10_000).Counters[versionsMade])/cores, 20, 512)
}
