package calvin

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
)

func TestConformance(t *testing.T) { cctest.Run(t, Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, Name) }
