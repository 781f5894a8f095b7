package ordered_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/ordered"
)

func TestConformance(t *testing.T) { cctest.Run(t, ordered.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, ordered.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, ordered.Name) }
