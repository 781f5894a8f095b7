package ssi_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/ssi"
)

func TestConformance(t *testing.T) { cctest.Run(t, ssi.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, ssi.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, ssi.Name) }
