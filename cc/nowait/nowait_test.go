package nowait_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/nowait"
)

func TestConformance(t *testing.T) { cctest.Run(t, nowait.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, nowait.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, nowait.Name) }
