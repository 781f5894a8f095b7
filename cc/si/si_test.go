package si_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/si"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, si.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, si.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, si.Name) }

func TestItShowsWriteSkewAndNothingWorse(t *testing.T) {
	rig.OnlySimulates(t)
	subject, err := kit.NewSubject(si.Name, nil)
	rig.Must(t, err)
	report, err := kit.Run(t.Context(), kit.Config{Subject: subject, Only: "G2-item"})
	if err != nil || report.Seen[history.WriteSkew] == "" {
		t.Errorf("got %v, having seen %v", err, report.Seen)
	}
}

func TestAReaderKeepsItsSnapshotAndTheFirstCommitterWins(t *testing.T) {
	if got := cctest.Play(t, si.Name, "r1 r0 | w0 | w0", 0, 1, 2, 1, 2); got[0].Aborts != 0 || got[0].Saw[1] != 0 || got[1].Aborts != 0 || got[2].Aborts != 1 {
		t.Errorf("got %+v", got)
	}
}
