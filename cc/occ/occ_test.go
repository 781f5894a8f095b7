package occ_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/occ"
)

func TestConformance(t *testing.T) { cctest.Run(t, occ.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, occ.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, occ.Name) }
