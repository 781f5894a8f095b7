package nowait_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/nowait"
)

func TestConformance(t *testing.T) { cctest.Run(t, nowait.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, nowait.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, nowait.Name) }

func TestReadersShareAndAConflictAbortsAtOnce(t *testing.T) {
	if got := cctest.Play(t, nowait.Name, "r0 | r0", 0, 1); got[0].Aborts+got[1].Aborts != 0 {
		t.Errorf("two readers: got %+v", got)
	}
	if got := cctest.Play(t, nowait.Name, "w0 | r0", 1, 0); got[0].Aborts == 0 || got[0].Waited {
		t.Errorf("a writer meets a reader: got %+v", got)
	}
}
