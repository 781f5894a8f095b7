package validation

import (
	"maps"
	"math"
	"strconv"
)

// chooseBase finds the one-thread measurement that the series' speed-ups are over. One
// thread meets no conflicts, so a series with none of its own borrows from the nearest
// that differs only in theta, back-off or warehouses.
func (s *series) chooseBase(all []*series) {
	if s.refusal != "" {
		return
	}
	if s.measuredOne.throughput > 0 {
		s.base = s
		return
	}
	nearest := math.Inf(1)
	for _, other := range all {
		if d := s.distance(other); d < nearest && other.measuredOne.throughput > 0 {
			s.base, nearest = other, d
		}
	}
	switch {
	case s.base != nil:
		s.note("no one-thread row, so that of a series that differs only in theta, back-off or warehouses is borrowed")
	case s.fitted:
		s.refusal = "no one-thread row to fit its speed to, and none to borrow"
	default:
		s.note("no run on one worker, so no speed-up")
	}
}

// distance is how far apart two series are in theta, back-off and warehouses. It is
// infinite if they differ in anything else.
func (s *series) distance(other *series) (d float64) {
	if other.refusal != "" || s.protocol != other.protocol || s.oneThreadSettings() != other.oneThreadSettings() {
		return math.Inf(1)
	}
	for _, name := range []string{"theta", "warehouses"} {
		a, _ := strconv.ParseFloat(s.setup.options[name], 64) // zero if the workload has none
		b, _ := strconv.ParseFloat(other.setup.options[name], 64)
		d += math.Abs(a - b)
	}
	if s.setup.policy["backoff"] != other.setup.policy["backoff"] {
		d += 1e-6 // it only breaks a tie
	}
	return d
}

func (s *series) oneThreadSettings() string {
	rest := *s
	rest.setup.options, rest.setup.policy = maps.Clone(s.setup.options), maps.Clone(s.setup.policy)
	delete(rest.setup.options, "theta")
	delete(rest.setup.options, "warehouses")
	delete(rest.setup.policy, "backoff")
	delete(rest.setup.policy, "abort-buffer")
	return rest.rivalry()
}
