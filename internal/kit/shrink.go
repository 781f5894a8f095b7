package kit

import (
	"errors"
	"maps"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/callsite"
	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/kit/steer"
	"github.com/contend-db/contend/internal/platform"
	"github.com/contend-db/contend/internal/sim"
)

// Shrinking takes away options, conditions, transactions, operations, workers and switches, for
// as long as the trial still fails in the same way.
//
// It holds the schedule as steer's legs. Those name lines of the protocol and not counts of steps,
// so what is left of a trial runs in the same order as before. If that does not fail, a small
// trial also gets a few random schedules.

// shrinkBudget bounds the steps that are spent on it.
const shrinkBudget = 25_000_000

// A shrinker makes its Failure the smallest so far.
type shrinker struct {
	*Failure
	legs   []steer.Leg
	sites  callsite.Table
	budget int
}

// A candidate is a trial that may fail too.
type candidate struct {
	trial
	variant variant
	legs    []steer.Leg
}

func (f *Failure) shrink() {
	k := shrinker{Failure: f, budget: shrinkBudget}
	if !k.failsUnder(k.current(), sim.Replay(f.result.explorer.Switches)) {
		return
	}
	for reduced := true; reduced && k.budget > 0; {
		reduced = k.dropTransactions()
		reduced = k.dropSwitches() || reduced
		reduced = k.dropConditions() || reduced
		reduced = k.dropWorkers() || reduced
		// Small cuts come last, since each try is slow while any transaction is long.
		reduced = k.dropOperations(4) || reduced || k.dropOperations(mostAccesses)
	}
	k.budget = max(k.budget, shrinkBudget/5)
	k.dropSwitches()
}

// dropSwitches puts legs off. It then lets those that are left run on to the ends of their
// transactions, or else stop at a call. Such a stop stays in place when operations go.
func (k *shrinker) dropSwitches() (reduced bool) {
	const mostLegs = 100
	reduced = k.cutPieces(func() int { return len(k.legs) }, 1, func(from, to int) bool {
		c := k.current()
		c.legs = slices.Delete(c.legs, from, to)
		return k.fails(c)
	})
	for i := range min(len(k.legs), mostLegs) {
		for _, to := range []steer.Point{{}, k.legs[i].Call} {
			if c := k.current(); c.legs[i].To != to && c.legs[i].To != (steer.Point{}) {
				c.legs[i].To = to
				reduced = k.fails(c) || reduced
			}
		}
	}
	return reduced
}

// current returns a copy of the smallest so far, to change.
func (k *shrinker) current() candidate {
	c := candidate{*k.trial, k.variant, slices.Clone(k.legs)}
	c.programs, c.seats = slices.Clone(c.programs), c.allSeats()
	return c
}

// fails tries a candidate under its legs, and keeps it if it fails in the same way.
func (k *shrinker) fails(c candidate) bool {
	failed := k.keepIfAlike(c, steer.Follow(c.legs))
	if failed {
		k.legs = c.legs
	}
	return failed
}

// failsUnder is that for any policy.
func (k *shrinker) failsUnder(c candidate, policy sim.Policy) bool {
	var trace steer.Trace
	failed := k.keepIfAlike(c, trace.Record(policy))
	if failed {
		k.legs = steer.Legs(trace.Moves)
	}
	return failed
}

func (k *shrinker) keepIfAlike(c candidate, policy sim.Policy) bool {
	if k.budget < 0 {
		return false
	}
	again := c.variant.runUnder(c.trial, schedule{policy: policy, sites: &k.sites})
	if again.explorer == nil {
		return false
	}
	const stepsToSetUp = 1000
	if k.budget -= again.explorer.Steps + stepsToSetUp + 100*c.workers; again.neverStepped() {
		k.budget = -1
		return false
	}
	if again.err == nil || kindOf(again.err) != kindOf(k.cause) {
		return false
	}
	k.trial, k.variant, k.result, k.cause = &c.trial, c.variant, again, again.err
	return true
}

// kindOf tells apart the ways to fail.
func kindOf(err error) [3]bool {
	_, isAnomaly := errors.AsType[*history.Anomaly](err)
	return [3]bool{isAnomaly, errors.Is(err, platform.ErrHang), errors.Is(err, errInconsistent)}
}

// try changes a copy of the trial, and keeps that if it fails under its legs or under a random schedule.
func (k *shrinker) try(change func(*candidate)) bool {
	const few, schedules = 6, 12
	c := k.current()
	if change(&c); len(c.programs) == 0 {
		return false
	}
	if k.fails(c) {
		return true
	}
	if len(c.programs)-len(c.idle()) > few || len(c.programs) > mostWorkers {
		return false
	}
	for seed := range uint64(schedules) {
		policy := skippingCold(rand.New(rand.NewPCG(seed, 2)), c.shared(), anyPolicy(seed))
		if len(c.programs) == c.workers && seed%4 != 0 {
			policy = seated(c.retries(), c.idle(), policy)
		}
		if k.failsUnder(c, c.calming(policy)) {
			return true
		}
	}
	return false
}

// dropTransactions takes whole episodes away first. Where the positions matter, it can only empty
// the transactions.
func (k *shrinker) dropTransactions() (reduced bool) {
	count := func() int { return len(k.trial.programs) }
	remove := func(from, to int) bool { return k.try(func(c *candidate) { c.remove(from, to) }) }
	if episode := k.trial.episode; episode > 0 && count() > episode {
		k.cutPieces(count, episode, remove)
	}
	reduced = k.cutPieces(count, 1, remove)
	return k.cutPieces(count, 1, func(from, to int) bool {
		return slices.ContainsFunc(k.trial.programs[from:to], func(p program) bool { return len(p) > 0 }) &&
			k.try(func(c *candidate) { clear(c.programs[from:to]) })
	}) || reduced
}

// remove takes some transactions out, with their legs.
func (c *candidate) remove(from, to int) {
	c.programs, c.seats = slices.Delete(c.programs, from, to), slices.Delete(c.seats, from, to)
	c.legs = slices.DeleteFunc(c.legs, func(leg steer.Leg) bool { return leg.Txn >= from && leg.Txn < to })
	for i := range c.legs {
		if c.legs[i].Txn >= to {
			c.legs[i].Txn -= to - from
		}
	}
}

func (k *shrinker) dropConditions() (reduced bool) {
	try := func(applies bool, change func(*candidate)) { reduced = applies && k.try(change) || reduced }
	for _, name := range slices.Sorted(maps.Keys(k.variant.setting)) {
		try(true, func(c *candidate) {
			c.variant.Options, c.variant.setting = maps.Clone(c.variant.Options), maps.Clone(c.variant.setting)
			delete(c.variant.Options, name)
			delete(c.variant.setting, name)
		})
	}
	for _, one := range allConditions {
		try(one.holds(k.trial.conditions), func(c *candidate) { one.clear(&c.conditions) })
	}
	try(k.trial.rowWords != 0, func(c *candidate) { c.rowWords = 0 })
	try(k.trial.partitions != 0, func(c *candidate) { c.partitions = 0 })
	try(k.trial.covered != 0, func(c *candidate) { c.covered = 0 })
	try(slices.ContainsFunc(k.trial.allSeats(), func(s seat) bool { return s.priority > 0 }), func(c *candidate) {
		for i := range c.seats {
			c.seats[i].priority = 0
		}
	})
	// Fresh rows have long names, and the sweep has many to write.
	try(k.trial.blocks > 1, func(c *candidate) {
		for i, p := range c.programs {
			c.programs[i] = p.inFirstBlock(c.blocks)
		}
		c.blocks = 0
	})
	return reduced
}

// dropOperations cuts each transaction into up to so many pieces.
func (k *shrinker) dropOperations(pieces int) (reduced bool) {
	// A check of two equal rows is only right while the writer changes both.
	if slices.ContainsFunc(slices.Concat(k.trial.programs...), func(o op) bool { return o.verb == 'p' || o.verb == 'f' }) {
		return false
	}
	for i := range k.trial.programs {
		reduced = k.cutPieces(func() int { return len(k.trial.programs[i]) }, max(len(k.trial.programs[i])/pieces, 1), func(from, to int) bool {
			return k.try(func(c *candidate) { c.programs[i] = slices.Delete(slices.Clone(c.programs[i]), from, to) })
		}) || reduced
	}
	return reduced
}

// dropWorkers takes away those that have no transaction. Under a planner the seats do not matter,
// so it takes any.
func (k *shrinker) dropWorkers() (reduced bool) {
	return k.cutPieces(func() int { return k.trial.workers }, 1, func(from, to int) bool {
		seated := slices.ContainsFunc(k.trial.allSeats(), func(s seat) bool { return s.worker >= from && s.worker < to })
		if to-from == k.trial.workers || seated && !k.variant.plansBatches {
			return false
		}
		return k.try(func(c *candidate) {
			c.workers -= to - from
			renumber := func(worker int) int {
				if worker >= to {
					return worker - (to - from)
				}
				return min(worker, c.workers-1)
			}
			c.legs = slices.DeleteFunc(c.legs, func(leg steer.Leg) bool { return leg.Worker >= from && leg.Worker < to })
			for i := range c.legs {
				c.legs[i].Worker = renumber(c.legs[i].Worker)
			}
			for i := range c.seats {
				c.seats[i].worker = renumber(c.seats[i].worker)
			}
		})
	})
}

// cutPieces tries to cut large pieces out of a list, and then ever smaller ones. Each is a power
// of two of some unit. It moves on early once the pieces are many and none can go, as with padding
// that a bug needs all of. It reports whether any went.
func (k *shrinker) cutPieces(length func() int, unit int, cut func(from, to int) bool) (reduced bool) {
	const mostTries = 24
	for piece := unit << bits.Len(uint(length()/unit)) / 2; piece >= unit; piece /= 2 {
		tries := 0
		for to := length(); to > 0 && tries < mostTries && k.budget > 0; to -= piece {
			if cut(max(to-piece, 0), to) {
				reduced = true
			} else {
				tries++
			}
		}
	}
	return reduced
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
