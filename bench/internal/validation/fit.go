package validation

import "context"

// Another system does the same work at another speed: it has another index, other rows and other
// bookkeeping. So each series gets one factor on the prices of its own work, cache misses included.
// A fixed delay at each access would not do. It would slow a hot row as much as a cold one, and
// a retry as much as a first attempt, though those find their rows in the cache.

// leastScale keeps the prices above zero.
const leastScale = 0.1

// fit finds the scale at which one simulated thread has the measured throughput. A transaction's
// time is linear in it, so two runs give it, and a third checks it.
func (m *simulator) fit(ctx context.Context, s *series) error {
	timeAt := func(scale float64) (nanoseconds float64, err error) {
		s.scale = scale
		s.simulatedOne, err = m.run(ctx, s, 1)
		return 1e9 / s.simulatedOne.throughput, err
	}
	once, err := timeAt(1)
	if err != nil || !s.fitted {
		return err
	}
	twice, err := timeAt(2)
	if err != nil {
		return err
	}
	scale := 1 + (1e9/s.measuredOne.throughput-once)/(twice-once)
	if !(scale >= leastScale) {
		s.note("one simulated thread is slower than the measured one even at a tenth of the prices")
		scale = leastScale
	}
	_, err = timeAt(scale)
	return err
}
