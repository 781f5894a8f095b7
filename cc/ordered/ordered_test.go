package ordered_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/ordered"
)

func TestConformance(t *testing.T) { cctest.Run(t, ordered.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, ordered.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, ordered.Name) }

func TestCrossedWritesNeverAbort(t *testing.T) {
	if got := cctest.Play(t, ordered.Name, "w0 w1 | w1 w0", 0, 1, 0, 1); got[0].Aborts+got[1].Aborts != 0 || !got[1].Waited {
		t.Errorf("got %+v, want the second to wait for all its locks", got)
	}
}
