package kit

import (
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/kit/steer"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// A number that is kept in too few bits goes wrong only past some size. Trials of the largest sizes
// are too slow to draw at random. So each of these goes just past 2^12 or 2^16 along one
// dimension, which also takes it past every smaller power of two.

var largeChecks = []func(*check) error{
	(*check).manyTransactions, (*check).manyWorkers, (*check).manyAccesses, (*check).largeRows, (*check).manyPartitions,
}

func (c *check) large(number int) error { return largeChecks[number%len(largeChecks)](c) }

func (c *check) manyTransactions() error {
	if !c.plansBatches {
		if err := c.laps(); err != nil {
			return err
		}
		return c.aged()
	}
	for _, bits := range []int{12, 12, 12, 12, 13, 16}[:c.scale(6)] {
		t := largeBatch(c.rng, bits)
		policy := t.calming(stalling(c.rng, betweenCalls(c.rng), len(t.programs)))
		if err := c.try(t, policy); err != nil {
			return err
		}
	}
	return nil
}

// largeBatch has just over 2^bits transactions. Most are padding. Among them are small groups
// that conflict, at positions that are 2^bits apart, or on either side of it, or beyond it.
func largeBatch(rng *rand.Rand, bits int) trial {
	const groups, beyond = 96, 1024
	size := 1 << bits
	t := trial{programs: make([]program, size+beyond), workers: 2 + rng.IntN(3), batch: size + beyond, seed: rng.Uint64()}
	for block := range groups {
		low := rng.IntN(beyond)
		at := [][]int{{low, size + low}, {size - 1 - low, size + low}, {size + low, size + rng.IntN(beyond)}, {rng.IntN(size), size + low}}[block%4]
		for i, p := range sharpScript(rng) {
			t.programs[at[i]] = p.inBlock(block)
		}
	}
	padding := rng.IntN(3)
	for i, p := range t.programs {
		switch {
		case p != nil:
		case padding == 0 || padding == 1 && i%16 == 0:
			t.programs[i] = program{{verb: 'a', key: keyOf(plain, plainKeys*(groups+i))}}
		case padding == 2:
			t.programs[i] = program{{verb: 'r', key: keyOf(plain, 0)}}
		}
	}
	return t
}

// laps stops two transactions before they commit, while exactly 2^n others change their rows. A
// version that is kept in n bits or fewer is then back where it was.
func (c *check) laps() error {
	programs := scenario{script: "a0 | r2 w1 | r1 a0 a2"}.programs()
	for _, bits := range []int{8, 12, 16}[:1+c.scale(2)] {
		t := trial{programs: append(programs[:2:2], slices.Repeat(programs[2:], 1<<bits)...), workers: 3, seed: c.rng.Uint64()}
		t.seats = t.allSeats()
		for i := range t.seats {
			t.seats[i].worker = min(i, 2)
		}
		var l lapping
		if err := c.try(t, l.next); err != nil || l.blocked {
			return err
		}
	}
	return nil
}

// lapping runs workers 0 and 1 up to their commits, and then worker 2 for as long as it can go on.
type lapping struct {
	worker, waits int
	blocked       bool
}

func (l *lapping) next(c *sim.Choice) int {
	switch op := c.Step.Op; {
	case l.worker < 2 && (op == step.Commit || waits(op)):
		l.worker++
	case op == step.Done:
		l.waits = 0
	case waits(op):
		l.waits++
	}
	if l.blocked = l.blocked || l.waits > longWait && slices.Contains(c.Live, 2); l.blocked {
		return c.Usual
	}
	if !slices.Contains(c.Live, l.worker) {
		return c.Usual
	}
	return l.worker
}

// aged runs episodes after one row has been written over 2^16 times, by one worker. Their other
// rows are fresh, so timestamps and versions that meet in a transaction are far apart.
func (c *check) aged() error {
	const episodes = 600
	past := c.scale(1<<16 + 1<<10)
	t := trial{programs: slices.Repeat([]program{{{verb: 'a'}}}, past), seats: make([]seat, past), workers: 2, seed: c.rng.Uint64()}
	for i := range t.seats {
		t.seats[i].identity = i
	}
	for episode := range c.scale(episodes) {
		for worker, p := range sharpScript(c.rng) {
			for i := range p {
				if p[i].key != 0 {
					p[i].key += core.Key(plainKeys * episode)
				}
			}
			t.programs, t.seats = append(t.programs, p), append(t.seats, seat{identity: len(t.seats), worker: worker})
		}
	}
	known := new(steer.Knowledge)
	later := steer.Episodes([]int{0, 1}, false, steer.NewGuided(known, c.rng))
	policy := func(choice *sim.Choice) int {
		if past == 0 {
			return later(choice)
		}
		if choice.Step.Op == step.Done {
			past--
		}
		return 0
	}
	return c.conclude(t, c.runUnder(t, schedule{policy: policy, sites: &known.Sites}))
}

// widened runs a short campaign on each of so many sharp scripts, after widen has changed its trial.
func (c *check) widened(scripts, episodes int, widen func(*trial)) error {
	known := new(steer.Knowledge)
	for _, i := range c.rng.Perm(len(sharpScripts))[:c.scale(scripts)] {
		t := trial{programs: scenario{script: sharpScripts[i]}.programs(), workers: 2}
		widen(&t)
		cp := c.newCampaign(t, known)
		cp.blockEvery = 0
		if err := c.wage(cp, c.episodes(episodes)); err != nil {
			return err
		}
	}
	return nil
}

func (c *check) manyWorkers() error {
	if c.plansBatches {
		// Every worker takes part in every stage of a plan, so this is slow.
		t := largeBatch(c.rng, 11)
		t.workers = 1100
		return c.try(t, t.calming(betweenCalls(c.rng)))
	}
	// The two workers' numbers differ only in one high bit.
	return c.widened(len(sharpScripts), 100, func(t *trial) {
		t.seats = t.allSeats()
		t.seats[0].worker = c.rng.IntN(64)
		t.seats[1].worker = t.seats[0].worker + 2048
		t.workers = t.seats[1].worker + 1
	})
}

func (c *check) manyAccesses() error {
	const accesses = 1<<12 + 8
	return c.widened(3, 6, func(t *trial) {
		keys := newKeyDrawer(c.rng, 1, accesses)
		keys.moveRows(t.programs)
		keys.pad(t.programs, accesses)
	})
}

func (c *check) largeRows() error {
	return c.widened(3, 20, func(t *trial) { t.rowWords = 1<<16/8 + 1 + c.rng.IntN(1024) })
}

func (c *check) manyPartitions() error {
	return c.widened(len(sharpScripts), 40, func(t *trial) {
		t.partitions = 1<<(12+4*c.rng.IntN(2)) + 64
		t.moveRows(func(id uint64) core.Key { return core.NewKey(plain, uint64(t.partitions-64)+id) })
	})
}
