package kit

import (
	"slices"

	"github.com/contend-db/contend/internal/kit/steer"
)

// A campaign searches the schedules of a few transactions, in runs of many episodes. Package
// steer says how.
type campaign struct {
	// once has each transaction once, on a worker of its own.
	once trial
	// blockEvery, if not zero, is after how many episodes the transactions move on to fresh rows.
	blockEvery int
	known      *steer.Knowledge
	strategy   steer.Strategy
}

func (c *check) newCampaign(once trial, known *steer.Knowledge) *campaign {
	once.seats, once.batch, once.policy.AbortBuffer = once.allSeats(), len(once.programs), 0
	cp := &campaign{once: once, known: known, strategy: steer.NewGuided(known, c.rng), blockEvery: []int{0, 0, 1, 8}[c.rng.IntN(4)]}
	if c.Strategy != nil {
		cp.strategy = c.Strategy(c.rng)
	}
	// An insert or a delete would find its work done in the second episode.
	if slices.ContainsFunc(slices.Concat(once.programs...), func(o op) bool { return o.verb == 'i' || o.verb == 'd' }) {
		cp.blockEvery = 1
	}
	return cp
}

// repeated returns the trial of so many episodes.
func (cp *campaign) repeated(episodes int) trial {
	t := cp.once
	t.programs, t.seats, t.episode = nil, nil, len(cp.once.programs)
	t.quietEvery *= t.episode
	programs := cp.once.programs
	for episode := range episodes {
		if cp.blockEvery > 0 && episode%cp.blockEvery == 0 {
			programs = slices.Clone(programs)
			for i, p := range cp.once.programs {
				programs[i] = p.inBlock(t.blocks)
			}
			t.blocks++
		}
		t.programs, t.seats = append(t.programs, programs...), append(t.seats, cp.once.seats...)
	}
	for i := range t.seats {
		t.seats[i].identity = i
	}
	return t
}

// wage runs so many more episodes of a campaign.
func (c *check) wage(cp *campaign, episodes int) error {
	t := cp.repeated(episodes)
	t.seed = c.rng.Uint64()
	var cast []int
	for _, s := range cp.once.seats {
		cast = append(cast, s.worker)
	}
	r := c.runUnder(t, schedule{policy: steer.Episodes(cast, c.plansBatches, cp.strategy), sites: &cp.known.Sites})
	if !r.refused {
		c.runs += episodes - 1
	}
	return c.conclude(t, r)
}

const (
	guidedChecks      = 16
	campaignsPerCheck = 64
	episodesPerRun    = 40
)

// guided tries many sets of transactions, and comes back to those that have reached what few
// others have.
func (c *check) guided(int) error {
	const leastToChooseFrom, rivals = 6, 4
	known := new(steer.Knowledge)
	var begun []*campaign
	for range min(c.scale(guidedChecks*campaignsPerCheck), campaignsPerCheck) {
		var next *campaign
		if len(begun) >= leastToChooseFrom && c.rng.IntN(3) == 0 {
			for range rivals {
				if cp := begun[c.rng.IntN(len(begun))]; next == nil || cp.strategy.Promise() > next.strategy.Promise() {
					next = cp
				}
			}
		}
		if next == nil || next.strategy.Promise() == 0 {
			next = c.newCampaign(c.drawForCampaign(), known)
			begun = append(begun, next)
		}
		if err := c.wage(next, c.episodes(episodesPerRun)); err != nil {
			return err
		}
	}
	return nil
}

// drawForCampaign returns a few transactions. Now and then it widens them, since a path that a
// protocol takes only past some size can have races of its own.
func (c *check) drawForCampaign() trial {
	rng := c.rng
	t := cycleTrial(rng, !c.plansBatches)
	if rng.IntN(5) == 0 {
		t = knotTrial(rng)
	}
	t.vary(rng)
	switch choice := rng.IntN(50); {
	case choice < 4 && !c.plansBatches:
		t.workers = 65 + rng.IntN(8)
		for i, worker := range slices.Sorted(slices.Values(rng.Perm(t.workers - 1)[:len(t.seats)-1])) {
			t.seats[i].worker = worker
		}
		t.seats[len(t.seats)-1].worker = t.workers - 1
	case choice == 4 && t.covered == 0:
		keys := newKeyDrawer(rng, 1, 0)
		keys.moveRows(t.programs)
		keys.pad(t.programs, 17<<rng.IntN(3))
	}
	return t
}

// episodes returns how many a protocol gets in place of so many. A batch takes several rounds,
// and its plan leaves fewer schedules to choose from.
func (c *check) episodes(n int) int {
	if c.plansBatches {
		return (n + 5) / 6
	}
	return n
}
