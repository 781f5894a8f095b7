package si_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/si"
)

func TestConformance(t *testing.T) { cctest.Run(t, si.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, si.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, si.Name) }
