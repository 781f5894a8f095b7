package kit

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/platform"
	"github.com/contend-db/contend/internal/sim"
)

// shrinkBudget bounds the steps spent on each half of making a failure small.
const shrinkBudget = 10_000_000

// A shrinker holds the smallest failing trial so far.
type shrinker struct {
	Subject
	trial  trial
	result result
	budget int
}

// shrink removes transactions, operations, workers and switches for as long as
// the trial still fails.
func (s Subject) shrink(t trial, r result) (trial, result) {
	if errors.Is(r.err, platform.ErrHang) && len(r.turns) < 1000 {
		return t, r // only the watchdog ended it, which takes too long to repeat
	}
	k := shrinker{s, t, r, shrinkBudget}
	for reduced := true; reduced && k.budget > 0; {
		reduced = k.reduce()
	}
	k.budget = shrinkBudget
	switches := func() []sim.Switch { return k.result.explorer.Switches }
	for cut := len(switches()); cut > 0; cut /= 2 {
		for end := len(switches()); end > 0 && k.budget > 0; end = min(end-cut, len(switches())) {
			k.fails(k.trial, sim.Replay(slices.Delete(slices.Clone(switches()), max(end-cut, 0), end)))
		}
	}
	return k.trial, k.result
}

// fails tries a smaller trial, and keeps it if it fails in the same way.
func (k *shrinker) fails(smaller trial, policy sim.Policy) bool {
	if k.budget < 0 {
		return false
	}
	const stepsToSetUp = 1000
	again := k.run(smaller, calming(smaller.patience()*smaller.workers/3, policy))
	k.budget -= len(again.turns) + stepsToSetUp
	alike := func(kind error) bool { return errors.Is(again.err, kind) == errors.Is(k.result.err, kind) }
	if again.err == nil || again.explorer == nil || !alike(platform.ErrHang) || !alike(errInconsistent) {
		return false
	}
	k.trial, k.result = smaller, again
	return true
}

// stillFails tries a smaller trial under several schedules. Removing work moves the steps, so
// the old one may miss.
func (k *shrinker) stillFails(smaller trial, switches []sim.Switch) bool {
	if k.fails(smaller, sim.Replay(switches)) {
		return true
	}
	for seed := range uint64(16) {
		policy := anyPolicy(seed)
		switch {
		case len(smaller.programs) == smaller.workers && seed%4 != 0:
			policy = seated(smaller.retries(), smaller.idle(), skippingCold(rand.New(rand.NewPCG(seed, 2)), smaller.shared(), policy))
		case len(smaller.programs) > 4*smaller.workers:
			rng := rand.New(rand.NewPCG(seed, 2))
			policy = stalling(rng, betweenCalls(rng), len(smaller.programs))
		}
		if k.fails(smaller, policy) {
			return true
		}
	}
	return false
}

// idle lists the transactions that do nothing.
func (t trial) idle() (txns []int) {
	for i, p := range t.programs {
		if len(p) == 0 {
			txns = append(txns, i)
		}
	}
	return txns
}

// retries returns how many each transaction is forced to.
func (t trial) retries() []int {
	retries := make([]int, len(t.programs))
	for i, p := range t.programs {
		for _, o := range p {
			if o.verb == 'k' {
				retries[i] = o.limit
			}
		}
	}
	return retries
}

// shared lists the keys that several operations touch.
func (t trial) shared() (keys []core.Key) {
	uses := map[core.Key]int{}
	for _, o := range slices.Concat(t.programs...) {
		if uses[o.key]++; uses[o.key] == 2 {
			keys = append(keys, o.key)
		}
	}
	return keys
}

// reduce makes one pass over all that could go, and reports whether anything did.
func (k *shrinker) reduce() (reduced bool) {
	var switches []sim.Switch
	try := func(change func(*trial)) bool {
		smaller := k.trial
		switches = k.result.explorer.Switches
		smaller.programs = slices.Clone(smaller.programs)
		change(&smaller)
		smaller.workers = min(smaller.workers, len(smaller.programs))
		failed := len(smaller.programs) > 0 && k.stillFails(smaller, switches)
		reduced = reduced || failed
		return failed
	}
	if k.trial.rowWords != 0 {
		try(func(t *trial) { t.rowWords = 0 })
	}
	if k.trial.partitions != 0 {
		try(func(t *trial) { t.partitions = 0 })
	}
	k.cutPieces(func() int { return len(k.trial.programs) }, func(from, to int) bool {
		return try(func(t *trial) {
			if len(t.programs) == t.workers {
				switches = withoutWorkers(switches, from, to)
			}
			t.programs = slices.Delete(t.programs, from, to)
		})
	})
	if k.trial.workers > 1 {
		try(func(t *trial) { t.workers-- })
	}
	// A check of two equal rows is only right while the writer changes both.
	if slices.ContainsFunc(slices.Concat(k.trial.programs...), func(o op) bool { return o.verb == 'p' || o.verb == 'f' }) {
		return reduced
	}
	for i := range k.trial.programs {
		k.cutPieces(func() int { return len(k.trial.programs[i]) }, func(from, to int) bool {
			return try(func(t *trial) { t.programs[i] = slices.Delete(slices.Clone(t.programs[i]), from, to) })
		})
	}
	return reduced
}

// withoutWorkers renumbers a schedule for a trial that lacks the workers from up to to.
func withoutWorkers(switches []sim.Switch, from, to int) (left []sim.Switch) {
	renumber := func(worker int) int {
		if worker < from {
			return worker
		}
		return max(worker-(to-from), from)
	}
	for _, s := range switches {
		if s.Worker < from || s.Worker >= to {
			left = append(left, sim.Switch{Worker: renumber(s.Worker), Before: s.Before, To: renumber(s.To)})
		}
	}
	return left
}

// cutPieces tries to cut halves out of a list, then quarters, and so on. It stops early once the
// pieces are many and none can go, as with padding that a bug needs all of.
func (k *shrinker) cutPieces(length func() int, cut func(from, to int) bool) {
	const mostTries = 12
	for piece := length(); piece > 0; piece /= 2 {
		tries := 0
		for to := length(); to > 0 && tries < mostTries && k.budget > 0; to -= piece {
			if !cut(max(to-piece, 0), to) {
				tries++
			}
		}
	}
}
