package occ_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/occ"
)

func TestConformance(t *testing.T) { cctest.Run(t, occ.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, occ.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, occ.Name) }

func TestAReaderBlocksNobodyAndFailsValidation(t *testing.T) {
	if got := cctest.Play(t, occ.Name, "r0 w1 | w0", 0, 1, 1); got[0].Aborts != 1 || got[1].Aborts != 0 || got[1].Waited || got[0].Saw[0] != 200 {
		t.Errorf("got %+v, want the reader to retry and see the write", got)
	}
}
