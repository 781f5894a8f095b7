package polaris_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/polaris"
	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, polaris.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, polaris.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, polaris.Name) }

// In the kit the second of three transactions has a high priority.
func TestAHighPriorityReaderHoldsUpOrAbortsALowPriorityCommitter(t *testing.T) {
	for locking, wantAborts := range map[string]bool{"retry": false, "no-wait": true} {
		subject, err := kit.NewSubject(polaris.Name, []string{"polaris.locking=" + locking})
		rig.Must(t, err)
		got, err := subject.Play("w0 | r0 r1", []int{0, 1, 0, 1, 1})
		rig.Must(t, err)
		if got[0].Aborts > 0 != wantAborts || got[1].Aborts != 0 || got[1].Place != 0 {
			t.Errorf("%s: got %+v", locking, got)
		}
	}
}

func TestALowPriorityReaderIsAbortedAsUnderSilo(t *testing.T) {
	if got := cctest.Play(t, polaris.Name, "r0 r1 | w0", 0, 1, 1); got[0].Aborts != 1 || got[1].Aborts != 0 {
		t.Errorf("got %+v", got)
	}
}
