package bamboo_test

import (
	"testing"

	"github.com/contend-db/contend/cc/bamboo"
	"github.com/contend-db/contend/cc/cctest"
)

func TestConformance(t *testing.T) { cctest.Run(t, bamboo.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, bamboo.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, bamboo.Name) }
