package validation

import (
	"math"
	"slices"
)

// clearLead is how far apart two protocols must really be for their order to count.
const clearLead = 1.25

func abortRate(aborts, outcomes int64) float64 {
	return float64(aborts) / float64(max(aborts+outcomes, 1))
}

// median leaves out the values that are NaN. It is NaN if none is left.
func median(values []float64) float64 {
	known := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	if len(known) == 0 {
		return math.NaN()
	}
	slices.Sort(known)
	return (known[len(known)/2] + known[(len(known)-1)/2]) / 2
}

func (p *point) wasSimulated() bool { return p.simulated.throughput > 0 }

// speedUps are over one thread. One that is unknown is NaN.
func (s *series) speedUps(p *point) (measured, simulated float64) {
	measured, simulated = math.NaN(), math.NaN()
	if s.base != nil {
		measured = p.measured.throughput / s.base.measuredOne.throughput
	}
	if s.base != nil && p.wasSimulated() {
		simulated = p.simulated.throughput / s.base.simulatedOne.throughput
	}
	return measured, simulated
}

// A score is how well the simulated points of some series agree with the measured ones.
type score struct {
	// These have a value for each point.
	ratios, factors, abortGaps []float64
	// pairs counts the pairs of protocols with a clear lead, and rightPairs those that the
	// simulator has in the same order.
	pairs, rightPairs int
}

// addPoints counts the series' points of so many threads or more.
func (sc *score) addPoints(s *series, fromThreads int) {
	for _, p := range s.points {
		if p.threads < fromThreads || !p.wasSimulated() {
			continue
		}
		measured, simulated := s.speedUps(p)
		sc.ratios = append(sc.ratios, simulated/measured)
		sc.factors = append(sc.factors, max(simulated/measured, measured/simulated))
		sc.abortGaps = append(sc.abortGaps, math.Abs(p.simulated.abortRate-p.measured.abortRate))
	}
}

// addPairs counts the points at which two rivals are really far apart.
func (sc *score) addPairs(a, b *series, fromThreads int) {
	if a.protocol == b.protocol {
		return
	}
	for _, p := range a.points {
		for _, q := range b.points {
			if p.threads != q.threads || p.threads < fromThreads || !p.wasSimulated() || !q.wasSimulated() {
				continue
			}
			ahead, behind := p, q
			if q.measured.throughput > p.measured.throughput {
				ahead, behind = q, p
			}
			if ahead.measured.throughput <= clearLead*behind.measured.throughput {
				continue
			}
			sc.pairs++
			if ahead.simulated.throughput > behind.simulated.throughput {
				sc.rightPairs++
			}
		}
	}
}

func (c *Comparison) overall(fromThreads int) (sc score) {
	for _, rivals := range c.rivalries() {
		for i, s := range rivals {
			sc.addPoints(s, fromThreads)
			for _, other := range rivals[:i] {
				sc.addPairs(s, other, fromThreads)
			}
		}
	}
	return sc
}

func (s *series) score(rivals []*series, fromThreads int) (sc score) {
	sc.addPoints(s, fromThreads)
	for _, other := range rivals {
		sc.addPairs(s, other, fromThreads)
	}
	return sc
}
