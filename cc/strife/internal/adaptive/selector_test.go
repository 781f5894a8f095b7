package adaptive

import (
	"math"
	"testing"
	"time"

	"github.com/contend-db/contend/core"
)

// drive runs steps whose transactions cost what their kind does, and returns how many of
// each kind ran. The runtime ends each step after longest transactions.
func drive(s *selector, steps, longest int, costs map[kind]time.Duration) (txns map[kind]int, mean float64) {
	txns = map[kind]int{}
	all, took := 0, time.Duration(0)
	for range steps {
		w, n := s.choose(10_000, func(*way) bool { return true })
		if s.wantsSurvey {
			s.surveyed(false)
		}
		n = min(n, longest)
		elapsed := time.Duration(n) * costs[w.kind]
		s.learn(core.Cost{Txns: n, Elapsed: elapsed}, elapsed)
		txns[w.kind] += n
		all, took = all+n, took+elapsed
	}
	return txns, float64(took) / float64(all)
}

func newSelector() *selector {
	s := &selector{workers: 2}
	for k := range kindNames {
		s.ways = append(s.ways, &way{kind: kind(k)})
	}
	return s
}

func TestTrialsOfSlowerWaysCostLittle(t *testing.T) {
	txns, mean := drive(newSelector(), 10_000, math.MaxInt, map[kind]time.Duration{teams: 100, owned: 115, clustered: 130, unplanned: 200, split: 150, serial: 1000})
	if mean > 102 || txns[serial] < 3*500 {
		t.Errorf("the mean cost is %v, from %v; even the slowest way must be tried again", mean, txns)
	}
}

func TestAWayThatHasBecomeFastestIsFound(t *testing.T) {
	s, costs := newSelector(), map[kind]time.Duration{teams: 100, owned: 130, clustered: 200, unplanned: 200, split: 200, serial: 200}
	drive(s, 100, math.MaxInt, costs)
	costs[owned] = 70
	drive(s, 50, math.MaxInt, costs)
	if txns, mean := drive(s, 100, math.MaxInt, costs); mean > 72 {
		t.Errorf("the mean cost is %v, from %v", mean, txns)
	}
}

func TestASlowdownIsNoticedInStepsThatEndEarly(t *testing.T) {
	for _, longest := range []int{200, 20_000} {
		s, costs := newSelector(), map[kind]time.Duration{unplanned: 100, teams: 110, owned: 200, clustered: 200, split: 200, serial: 200}
		drive(s, 100, longest, costs)
		costs[unplanned] = 1000
		drive(s, 50, longest, costs)
		if txns, mean := drive(s, 100, longest, costs); mean > 120 {
			t.Errorf("with steps of %d the mean cost is %v, from %v", longest, mean, txns)
		}
	}
}
