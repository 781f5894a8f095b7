package waitsfor_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/waitsfor"
)

func TestConformance(t *testing.T) { cctest.Run(t, waitsfor.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, waitsfor.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, waitsfor.Name) }
