package mocc_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/mocc"
)

func TestConformance(t *testing.T) { cctest.Run(t, mocc.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, mocc.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, mocc.Name) }
