package cicada_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/cicada"
)

func TestConformance(t *testing.T) { cctest.Run(t, cicada.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, cicada.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, cicada.Name) }
