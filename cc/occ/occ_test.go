package occ_test

import (
	"testing"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/occ"
	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, occ.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, occ.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, occ.Name) }

func TestAReaderBlocksNobodyAndFailsValidation(t *testing.T) {
	if got := cctest.Play(t, occ.Name, "r0 w1 | w0", 0, 1, 1); got[0].Aborts != 1 || got[1].Aborts != 0 || got[1].Waited || got[0].Saw[0] != 200 {
		t.Errorf("got %+v, want the reader to retry and see the write", got)
	}
}

// The retry of the first transaction copies a row that the second then overwrites. To find that
// out early takes a look at each of its rows, and late a lock and a release of each that it wrote.
func TestADoomedRetryLocksNothing(t *testing.T) {
	steps := func(option string) int {
		subject, err := kit.NewSubject(occ.Name, []string{"occ.locking=no-wait", option})
		rig.Must(t, err)
		got, err := subject.Play("w0 k1 w1 w2 w3 | w3", []int{0, 0, 0, 0, 0, 1, 1})
		rig.Must(t, err)
		if got[0].Aborts != 2 {
			t.Fatalf("%s: got %+v, want the retry to abort", option, got)
		}
		return got[0].HeaderSteps
	}
	// The last attempt has the four looks too.
	const looks, locksAndReleases = 4 + 4, 4 + 3
	if got := steps("occ.early-abort=on") - steps("occ.early-abort=off"); got != looks-locksAndReleases {
		t.Errorf("the early abort adds %d steps, want %d", got, looks-locksAndReleases)
	}
}

func TestBlindWritersNeverAbortIfTheyWaitOrRetry(t *testing.T) {
	rig.OnlySimulates(t)
	w := rig.Workload(t, "ycsb", "rows=20", "partitions=1", "ops=4", "write-share=1", "blind-share=1")
	for locking, wantAborts := range map[string]bool{"wait": false, "retry": false, "no-wait": true} {
		config := rig.Simulated(t, w, occ.Name, 8)
		config.Options = rig.Options("occ.locking=" + locking)
		if aborts := rig.Run(t, rig.Open(t, config), 500).Aborts; aborts > 0 != wantAborts {
			t.Errorf("%s: %d aborts", locking, aborts)
		}
	}
}
