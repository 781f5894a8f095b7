package engine

import (
	"testing"
	"time"
)

func TestALatencyAboveTheCeilingIsCountedAndFlagged(t *testing.T) {
	e := new(Engine)
	own, sum := Outcomes{Latency: e.newHistogram()}, Outcomes{Latency: e.newHistogram()}
	own.record(0)
	own.record(int64(time.Hour))
	sum.add(&own, true)
	if sum.Latency.TotalCount() != 2 || sum.Overflow != 1 || sum.Max != int64(time.Hour) || sum.Latency.ValueAtQuantile(99) < int64(LatencyCeiling) {
		t.Errorf("%d samples, %d over the ceiling, longest %d, p99 %d", sum.Latency.TotalCount(), sum.Overflow, sum.Max, sum.Latency.ValueAtQuantile(99))
	}
}
