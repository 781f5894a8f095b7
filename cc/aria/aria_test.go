package aria_test

import (
	"testing"

	"github.com/contend-db/contend/cc/aria"
	"github.com/contend-db/contend/cc/cctest"
)

func TestConformance(t *testing.T) { cctest.Run(t, aria.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, aria.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, aria.Name) }
