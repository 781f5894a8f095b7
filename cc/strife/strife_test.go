package strife_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/strife"
)

func TestConformance(t *testing.T) { cctest.Run(t, strife.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, strife.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, strife.Name) }
