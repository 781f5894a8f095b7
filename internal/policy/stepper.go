package policy

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/internal/raw"
)

// A stepper is CCBench's adaptive back-off (Tanabe, Hoshino, Kawashima and Tatebe, VLDB 2020).
// All workers wait for the same time, with nothing random in it. Worker 0 moves that time by
// a fixed step, between zero and a limit, toward the higher throughput.
//
// It takes a step between two of its attempts, as often as every 10 microseconds. So short a
// period sees few commits, so the time is noisy.
type stepper struct {
	wait atomic.Int64
	_    [raw.Line]byte

	// These belong to worker 0, and describe the last period.
	endedAt, outcomes, lastWait int64
	throughput                  float64
	coin                        rand.PCG
}

const stepperPeriod = int64(10 * time.Microsecond)

func (s *stepper) due(now int64) bool { return now-s.endedAt > stepperPeriod }

// step ends a period. outcomes counts from the start of the run.
func (s *stepper) step(now, outcomes, size, limit int64) {
	wait, throughput := s.wait.Load(), float64(outcomes-s.outcomes)/float64(now-s.endedAt)
	slope := (throughput - s.throughput) * float64(wait-s.lastWait)
	s.endedAt, s.outcomes, s.lastWait, s.throughput = now, outcomes, wait, throughput
	// With no slope to go by, it tosses a coin. CCBench takes the parity of the count for one,
	// which in a livelock would always fall the same way.
	if slope < 0 || slope == 0 && (s.coin.Uint64()%2 == 0 || wait == limit) {
		size = -size
	}
	s.wait.Store(min(max(wait+size, 0), limit))
}
