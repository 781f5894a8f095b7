package compare

import (
	"math"
	"slices"
	"time"

	"github.com/aclements/go-moremath/stats"

	"github.com/contend-db/contend/bench/internal/result"
)

// A ratio is the new geometric mean over the old, with Student's interval on the logarithms.
//
// Where the two sides took turns, each run is paired with the other side's of the same seed and repeat.
// Whatever slowed the machine at that time then cancels out. Otherwise the interval is Welch's. The machine's own speed
// may then have moved between the two sittings, which their runs cannot show. So the interval of real runs is
// widened by a drift that the user states.
//
// A table of many ratios would have a few that leave out 1 by chance. So the intervals are widened
// by Bonferroni's rule, until all of them hold together with this confidence.
const confidence = 0.95

// A sample is one run's value.
type sample struct {
	run   *result.Result
	value float64
}

type ratio struct {
	// Low and High are NaN if there are too few runs to tell.
	result.Summary
	paired bool
}

// ratioOf returns one of so many ratios. All values must be above zero.
func ratioOf(before, after []sample, ratios int, drift float64) ratio {
	var mean, variance, degrees float64
	differences := pairedLogs(before, after)
	if differences != nil {
		n := float64(len(differences))
		mean, variance, degrees = stats.Mean(differences), stats.Variance(differences)/n, n-1
	} else {
		a, b := logs(before), logs(after)
		na, nb := float64(len(a)), float64(len(b))
		va, vb := stats.Variance(a)/na, stats.Variance(b)/nb
		mean, variance = stats.Mean(b)-stats.Mean(a), va+vb
		degrees = variance * variance / (va*va/(na-1) + vb*vb/(nb-1))
	}
	margin := 0.0
	if min(len(before), len(after)) < 2 {
		margin = math.NaN()
	} else if variance > 0 {
		margin = stats.InvCDF(stats.TDist{V: degrees})(1-(1-confidence)/2/float64(ratios)) * math.Sqrt(variance)
	}
	if differences == nil && !before[0].run.Simulated {
		margin += math.Log1p(drift)
	}
	return ratio{result.Summary{Median: math.Exp(mean), Low: math.Exp(mean - margin), High: math.Exp(mean + margin)}, differences != nil}
}

func logs(samples []sample) (all []float64) {
	for _, s := range samples {
		all = append(all, math.Log(s.value))
	}
	return all
}

// pairedLogs returns the logarithm of each pair's ratio, or nil if the runs are not pairs.
func pairedLogs(before, after []sample) (differences []float64) {
	if !before[0].run.Simulated && !overlap(before, after) {
		return nil
	}
	for _, p := range pairs(before, after) {
		differences = append(differences, math.Log(p[1].value/p[0].value))
	}
	return differences
}

// pairs returns nil unless every run has one partner.
func pairs(before, after []sample) (all [][2]sample) {
	partners := map[[2]uint64]sample{}
	for _, s := range after {
		partners[[2]uint64{s.run.Seed, uint64(s.run.Repeat)}] = s
	}
	for _, s := range before {
		key := [2]uint64{s.run.Seed, uint64(s.run.Repeat)}
		if partner, ok := partners[key]; ok {
			delete(partners, key)
			all = append(all, [2]sample{s, partner})
		}
	}
	if len(all) != len(before) || len(all) != len(after) {
		return nil
	}
	return all
}

// overlap reports whether each side began before the other had ended.
func overlap(a, b []sample) bool {
	span := func(samples []sample) (first, last time.Time) {
		byStart := func(a, b sample) int { return a.run.Started.Compare(b.run.Started) }
		return slices.MinFunc(samples, byStart).run.Started, slices.MaxFunc(samples, byStart).run.Started
	}
	firstA, lastA := span(a)
	firstB, lastB := span(b)
	return firstA.Before(lastB) && firstB.Before(lastA)
}
