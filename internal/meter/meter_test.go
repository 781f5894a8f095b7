package meter

import (
	"testing"
	"time"
)

func TestALatencyAboveTheCeilingIsCountedAndFlagged(t *testing.T) {
	clock := NewClock()
	own, sum := Outcomes{Latency: newHistogram(clock)}, Outcomes{Latency: newHistogram(clock)}
	own.Record(0)
	own.Record(int64(time.Hour))
	sum.add(&own, true)
	if sum.Latency.TotalCount() != 2 || sum.Overflow != 1 || sum.Max != int64(time.Hour) || sum.Latency.ValueAtQuantile(99) < int64(LatencyCeiling) {
		t.Errorf("%d samples, %d over the ceiling, longest %d, p99 %d", sum.Latency.TotalCount(), sum.Overflow, sum.Max, sum.Latency.ValueAtQuantile(99))
	}
}
