package mocc_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/mocc"
)

func TestConformance(t *testing.T) { cctest.Run(t, mocc.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, mocc.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, mocc.Name) }

func TestARetryLocksTheRowThatFailedIt(t *testing.T) {
	got := cctest.Play(t, mocc.Name, "r0 r1 | w0 | w0", 0, 1, 1, 0, 0, 0, 2, 2)
	if got[0].Aborts != 1 || !got[2].Waited || got[2].Place != 2 {
		t.Errorf("got %+v, want the last writer to wait for the retry", got)
	}
}

func TestBlindWritesOfOneRowDoNotConflict(t *testing.T) {
	if got := cctest.Play(t, mocc.Name, "o0 | o0", 0, 1, 0, 1); got[0].Aborts+got[1].Aborts != 0 {
		t.Errorf("got %+v", got)
	}
}
