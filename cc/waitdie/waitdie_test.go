package waitdie_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/waitdie"
)

func TestConformance(t *testing.T) { cctest.Run(t, waitdie.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, waitdie.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, waitdie.Name) }
