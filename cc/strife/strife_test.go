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

// The kit tries other protocols for the residual by itself, but cannot know of this value.
func TestConformanceWithASerialResidual(t *testing.T) {
	rig.OnlySimulates(t)
	cctest.Run(t, strife.Name, "strife.residual=serial", "strife.alpha=0.6", "strife.samples=0")
	kittest.Passes(t, strife.AdaptiveName, "strife-adaptive.residual=serial", "strife-adaptive.alpha=0.2", "strife-adaptive.samples=0")
}
