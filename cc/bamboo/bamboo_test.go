package bamboo_test

import (
	"testing"

	"github.com/contend-db/contend/cc/bamboo"
	"github.com/contend-db/contend/cc/cctest"
)

func TestConformance(t *testing.T) { cctest.Run(t, bamboo.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, bamboo.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, bamboo.Name) }

func TestARetiredWriteIsReadAtOnceAndCommitsFirst(t *testing.T) {
	got := cctest.Play(t, bamboo.Name, "w0 r1 r2 | r0", 0, 1, 1)
	if got[1].Saw[0] != 100 || !got[1].Waited || got[0].Place != 0 || got[0].Aborts+got[1].Aborts != 0 {
		t.Errorf("got %+v, want the reader to see the write, and wait to commit", got)
	}
}

func TestARollbackCascades(t *testing.T) {
	if got := cctest.Play(t, bamboo.Name, "w0 r1 x | r0 r2", 0, 1); got[1].Aborts != 1 || got[1].Saw[0] != 0 {
		t.Errorf("got %+v", got)
	}
}
