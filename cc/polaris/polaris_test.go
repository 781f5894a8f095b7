package polaris_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/polaris"
)

func TestConformance(t *testing.T) { cctest.Run(t, polaris.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, polaris.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, polaris.Name) }

// In the kit the second of three transactions has a high priority.
func TestAHighPriorityReaderAbortsALowPriorityWriter(t *testing.T) {
	if got := cctest.Play(t, polaris.Name, "w0 | r0 r1", 0, 1, 0, 1, 1); got[0].Aborts == 0 || got[1].Aborts != 0 || got[1].Place != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestALowPriorityReaderIsAbortedAsUnderSilo(t *testing.T) {
	if got := cctest.Play(t, polaris.Name, "r0 r1 | w0", 0, 1, 1); got[0].Aborts != 1 || got[1].Aborts != 0 {
		t.Errorf("got %+v", got)
	}
}
