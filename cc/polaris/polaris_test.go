package polaris_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/polaris"
)

func TestConformance(t *testing.T) { cctest.Run(t, polaris.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, polaris.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, polaris.Name) }
