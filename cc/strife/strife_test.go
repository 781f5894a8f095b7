package strife_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	_ "github.com/contend-db/contend/cc/occ"
	_ "github.com/contend-db/contend/cc/ordered"
	"github.com/contend-db/contend/cc/strife"
	"github.com/contend-db/contend/internal/kit/kittest"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, strife.Name) }

func BenchmarkYCSB(b *testing.B) {
	cctest.BenchmarkYCSB(b, strife.Name)
	cctest.BenchmarkYCSB(b, strife.AdaptiveName)
}

func BenchmarkTPCC(b *testing.B) {
	cctest.BenchmarkTPCC(b, strife.Name)
	cctest.BenchmarkTPCC(b, strife.AdaptiveName)
}

func TestAdaptiveConformance(t *testing.T) { cctest.Run(t, strife.AdaptiveName) }

func TestEachAdaptiveWay(t *testing.T) {
	rig.OnlySimulates(t) // the race detector sees these ways in TestEveryWayIsSafeOnTheWorkloads
	for _, option := range []string{"way=teams", "way=owned", "residual=serial"} {
		t.Run(option, func(t *testing.T) { kittest.Passes(t, strife.AdaptiveName, strife.AdaptiveName+"."+option) })
	}
}

func TestConformanceWithOtherResiduals(t *testing.T) {
	if testing.Short() {
		t.Skip("each of these protocols has its own run under the race detector")
	}
	for _, residual := range []string{"serial", "occ", "ordered"} {
		t.Run(residual, func(t *testing.T) { cctest.Run(t, strife.Name, "strife.residual="+residual, "strife.alpha=0.6") })
	}
}
