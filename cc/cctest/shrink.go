package cctest

import (
	"errors"
	"iter"
	"slices"

	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/sim"
)

// shrinkBudget bounds the runs spent on making a failure small.
const shrinkBudget = 2000

// shrink removes transactions, operations, workers and switches for as long as
// the trial still fails.
func (s subject) shrink(t trial, r result) (trial, result) {
	budget, hangs := shrinkBudget, errors.Is(r.err, engine.ErrHang)
	if hangs && len(r.turns) < 1000 {
		return t, r // only the watchdog ended it, which takes too long to repeat
	}
	fails := func(smaller trial, policy sim.Policy) bool {
		if budget--; budget < 0 {
			return false
		}
		again := s.run(smaller, policy)
		if again.err == nil || errors.Is(again.err, engine.ErrHang) != hangs || errors.Is(again.err, errInconsistent) != errors.Is(r.err, errInconsistent) {
			return false
		}
		t, r = smaller, again
		return true
	}
	for shrunk := true; shrunk; {
		shrunk = false
		for smaller := range t.reductions() {
			// Removing work moves the steps, so the old schedule may miss.
			shrunk = fails(smaller, sim.Replay(r.explorer.Switches))
			for seed := uint64(0); seed < 20 && !shrunk; seed++ {
				shrunk = fails(smaller, sim.Random(seed))
			}
			if shrunk {
				break
			}
		}
	}
	budget = shrinkBudget
	for cut := len(r.explorer.Switches); cut > 0; cut /= 2 {
		for end := len(r.explorer.Switches); end > 0; end = min(end-cut, len(r.explorer.Switches)) {
			fails(t, sim.Replay(slices.Delete(slices.Clone(r.explorer.Switches), max(end-cut, 0), end)))
		}
	}
	return t, r
}

// reductions yields the trials that are one piece smaller.
func (t trial) reductions() iter.Seq[trial] {
	return func(yield func(trial) bool) {
		with := func(programs []program, workers int) bool {
			return yield(trial{programs, min(workers, len(programs)), t.batch, t.seed})
		}
		for i := range t.programs {
			if len(t.programs) > 1 && !with(slices.Delete(slices.Clone(t.programs), i, i+1), t.workers) {
				return
			}
		}
		if t.workers > 1 && !with(t.programs, t.workers-1) {
			return
		}
		// A check of two equal rows is only right while the writer changes both.
		checks := slices.ContainsFunc(slices.Concat(t.programs...), func(o op) bool { return o.verb == 'p' || o.verb == 'f' })
		for i, p := range t.programs {
			for j := range p {
				programs := slices.Clone(t.programs)
				programs[i] = slices.Delete(slices.Clone(p), j, j+1)
				if len(p) > 1 && !checks && !with(programs, t.workers) {
					return
				}
			}
		}
	}
}
