package ssi_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/ssi"
)

func TestConformance(t *testing.T) { cctest.Run(t, ssi.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, ssi.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, ssi.Name) }

func TestWriteSkewAbortsTheSecondCommitter(t *testing.T) {
	if got := cctest.Play(t, ssi.Name, "r0 w1 | r1 w0", 0, 1, 0, 1, 0, 1); got[0].Aborts != 0 || got[1].Aborts != 1 {
		t.Errorf("got %+v", got)
	}
}

// occ would abort the first transaction.
func TestOneAntiDependencyAbortsNobody(t *testing.T) {
	if got := cctest.Play(t, ssi.Name, "r0 w1 | w0", 0, 1, 1); got[0].Aborts != 0 || got[0].Saw[0] != 0 || got[0].Place != 1 {
		t.Errorf("got %+v", got)
	}
}
