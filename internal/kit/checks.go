package kit

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/kit/steer"
	"github.com/contend-db/contend/internal/platform"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/seed"
	"github.com/contend-db/contend/internal/sim"
)

// A Group is checks of one kind. Its i-th check is named after it, as in "random-17".
type Group struct {
	Name, Summary string
	// Checks is how many a default run has.
	Checks int
	// endless says that there are more, for a longer run.
	endless bool
	run     func(c *check, number int) error
}

const (
	scriptsGroup    = "scripts"
	starvationGroup = "starvation"
	threadsGroup    = "threads"
	// optionsGroup stands for the checks of all groups under the other settings.
	optionsGroup = "options"
)

// Groups lists the checks that sample, in the order in which they run.
func Groups() []Group {
	return []Group{
		{scriptsGroup, "known anomalies, each under random schedules and under guided ones", len(scenarios), false, (*check).script},
		{"guided", "transactions that can form a cycle, under schedules that are steered toward what is new", guidedChecks, true, (*check).guided},
		{"random", "a few short transactions, under a random schedule", 1500, true, (*check).random},
		{"wide", "the same with many accesses, workers, partitions, tables or retries, or with large rows", 500, true, (*check).wide},
		{"stalls", "up to 2,400 transactions in batches of any size, while workers stall at any step", 40, true, (*check).stalls},
		{"large", "a batch, a stall, a transaction, a row and a run's workers and partitions, each past 2^11 to 2^16", len(largeChecks), true, (*check).large},
		{starvationGroup, "one transaction against an adversary and its rivals, if the protocol claims that none starves", 2 * len(starvingScripts), true, (*check).starvation},
		{"workloads", "YCSB, SmallBank and TPC-C on 8 to 70 virtual cores", len(realWorkloads), true, (*check).workload},
		{threadsGroup, "20,000 transactions on real threads, where the race detector can watch", len(stressWorkers), false, (*check).stress},
	}
}

// checkName names a group's i-th check.
func (g Group) checkName(i int) string {
	switch g.Name {
	case scriptsGroup:
		return scenarios[i].name
	case threadsGroup:
		return fmt.Sprint(g.Name, "-", stressWorkers[i])
	}
	return fmt.Sprint(g.Name, "-", i)
}

// Scripts lists the scenarios' names and scripts.
func Scripts() (names, scripts []string) {
	for _, s := range scenarios {
		names, scripts = append(names, s.name), append(scripts, s.script)
	}
	return names, scripts
}

var noBackOff = func() (p policy.Policy) {
	_, _ = p.SetBackOff("none") // it is a valid rule
	return p
}()

func (c *check) script(number int) error {
	const randomSchedules, mostCampaigns, leastEpisodes = 16, 3, 30
	const intrusionEpisodes = 400 // enough to try them all, for any of the scripts
	programs := scenarios[number].programs()
	plainly := trial{programs: programs, workers: len(programs), batch: len(programs)}
	varied := func(i int) trial {
		t := plainly
		if t.seed = c.rng.Uint64(); i > 0 {
			t.vary(c.rng)
		}
		return t
	}
	for i := range c.scale(randomSchedules) {
		t := varied(i % 2)
		if err := c.try(t, t.anyPolicy(c.rng)); err != nil {
			return err
		}
	}
	known, episodes := new(steer.Knowledge), 240
	if len(programs) == 3 {
		episodes = 600
		if cp := c.newCampaign(plainly, known); !c.plansBatches {
			cp.strategy = new(steer.Intrusions)
			if err := c.wage(cp, c.scale(intrusionEpisodes)); err != nil {
				return err
			}
		}
	}
	episodes = c.scale(c.episodes(episodes))
	campaigns := min(1+episodes/leastEpisodes, mostCampaigns)
	for i := range campaigns {
		if err := c.wage(c.newCampaign(varied(mostCampaigns-campaigns+i), known), episodes/campaigns); err != nil {
			return err
		}
	}
	return nil
}

func (c *check) random(int) error {
	txns := 2 + c.rng.IntN(4)
	if c.rng.IntN(8) == 0 {
		txns = 6 + c.rng.IntN(20)
	}
	t := randomTrial(c.rng, txns, 2+c.rng.IntN(min(txns, 4)-1))
	t.vary(c.rng)
	return c.try(t, t.anyPolicy(c.rng))
}

func (c *check) wide(int) error { return c.try(wideTrial(c.rng, c.plansBatches)) }

func (c *check) stalls(int) error { return c.try(crowdedTrial(c.rng)) }

func (c *check) workload(number int) error {
	r := c.runWorkload(realWorkloads[number%len(realWorkloads)], c.rng)
	c.count(r)
	return c.failPlainly(r.err)
}

// A check is one of a group's, or a part of a search, while it runs.
type check struct {
	*variant
	name string
	// rng draws from the seed and the check's name, so a check replays alone.
	rng *rand.Rand

	// runs counts its trials, seen has the anomalies in them, and digest is a hash of all that they did.
	runs   int
	seen   []history.Kind
	digest uint64
	// skipped has the reason for each trial that has no verdict.
	skipped []string
	// cores is how many the host had free, for a check on real threads.
	cores float64
}

func (c *check) try(t trial, policy sim.Policy) error { return c.conclude(t, c.run(t, policy)) }

func (c *check) count(r result) {
	c.runs++
	if violation, ok := errors.AsType[*history.Anomaly](r.err); ok {
		r.admitted = append(r.admitted, violation)
	}
	for _, anomaly := range r.admitted {
		if !slices.Contains(c.seen, anomaly.Kind) {
			c.seen = append(c.seen, anomaly.Kind)
		}
	}
	if r.explorer != nil {
		c.digest = seed.Mix(c.digest + r.explorer.Digest)
	}
}

// conclude counts a trial, and returns its failure, if any.
func (c *check) conclude(t trial, r result) error {
	switch {
	case r.refused && max(t.workers, t.partitions) > mostOrdinary:
		c.skipped = append(c.skipped, "the protocol refuses their size: "+r.err.Error())
		return nil
	case errors.Is(r.err, platform.ErrHang) && r.explorer != nil && r.explorer.GaveUp() && r.explorer.OutOfTime():
		c.skipped = append(c.skipped, "long waits used up the 12 days that a run may last")
		return nil
	}
	c.count(r)
	if r.err == nil || r.explorer == nil {
		return c.failPlainly(r.err)
	}
	return &Failure{Check: c.name, Repeats: true, variant: *c.variant, cause: r.err, trial: &t, result: r}
}

// mostOrdinary is how many workers and partitions every protocol must take. The trials on virtual cores have them.
const mostOrdinary = 70

// failPlainly returns a failure that has no schedule to show.
func (c *check) failPlainly(err error) error {
	if err == nil {
		return nil
	}
	return &Failure{Check: c.name, Repeats: true, variant: *c.variant, cause: err}
}
