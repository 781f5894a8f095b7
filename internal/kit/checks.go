package kit

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/contend-db/contend/internal/history"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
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
)

// Groups lists the checks that sample, in the order in which they run.
func Groups() []Group {
	return []Group{
		{scriptsGroup, "known anomalies, each under random schedules and under those with one or two switches", len(scenarios), false, (*check).script},
		{"random", "a few short transactions, under a random schedule", 2000, true, (*check).random},
		{"wide", "the same with many accesses, workers, partitions, tables or retries, or with large rows", 500, true, (*check).wide},
		{"stalls", "up to 2,400 transactions in batches of any size, while workers stall at any step", 40, true, (*check).stalls},
		{starvationGroup, "one transaction against a stream of rivals, if the protocol claims that none starves", 2 * len(starvingScripts), true, (*check).starvation},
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

var noBackOff, _ = policy.New(map[string]string{"backoff": "none"}) // it is a valid setting

const (
	seededPerScenario = 60
	systematicLimit   = 150 // schedules for each scenario
	stressTxns        = 20_000
)

var stressWorkers = []int{2, 4, 16}

func (c *check) script(number int) error {
	s := scenarios[number]
	programs := s.programs()
	t := trial{programs: programs, workers: len(programs), batch: len(programs), seed: c.rng.Uint64()}
	for range c.scale(seededPerScenario) {
		if err := c.try(t, anyPolicy(c.rng.Uint64())); err != nil {
			return err
		}
	}
	if len(programs) == 3 && !c.plansBatches {
		if err := c.intrusions(t); err != nil {
			return err
		}
	}
	return c.fewSwitches(t, s.depth)
}

// intrusions has the two other transactions break in on each one, before any two of its calls.
func (c *check) intrusions(t trial) error {
	const mostCalls = 16
	for _, order := range [][3]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}}[:c.scale(6)] {
		for first := 1; first < mostCalls; first++ {
			in := intrusion{}
			for second := first; second < mostCalls && (second == first || in.begun == 2); second++ {
				in = intrusion{victim: order[0], intruders: [2]int{order[1], order[2]}, before: [2]int{first, second}}
				if err := c.try(t, seated(make([]int, t.workers), nil, in.next)); err != nil {
					return err
				}
			}
			if in.begun == 0 {
				break
			}
		}
	}
	return nil
}

// fewSwitches tries the schedules that have up to so many switches, at any steps.
func (c *check) fewSwitches(t trial, depth int) error {
	// Breadth first: each schedule is an earlier one with a switch added later on.
	queue := [][]sim.Switch{nil}
	for i := 0; i < min(len(queue), c.scale(systematicLimit*depth)); i++ {
		base := queue[i]
		replay, made, left := sim.Replay(base), 0, len(t.programs)
		err := c.try(t, func(choice sim.Choice) int {
			next := replay(choice)
			if choice.Step.Op == step.Done {
				left--
			}
			if next != choice.Usual {
				made++
			} else if made == len(base) && made < depth && left > 0 && choice.Usual == choice.Worker {
				for _, to := range choice.Live {
					if to != choice.Usual {
						queue = append(queue, append(slices.Clip(base), sim.Switch{Worker: choice.Worker, Before: choice.Taken, To: to}))
					}
				}
			}
			return next
		})
		if err != nil {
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
	return c.try(randomTrial(c.rng, txns, 2+c.rng.IntN(min(txns, 4)-1)), anyPolicy(c.rng.Uint64()))
}

func (c *check) wide(int) error { return c.try(wideTrial(c.rng, c.plansBatches)) }

func (c *check) stalls(int) error { return c.try(crowdedTrial(c.rng)) }

func (c *check) starvation(number int) error {
	if !c.Protocol.StarvationFree {
		return nil
	}
	t, policy := starvingTrial(c.rng, number)
	r := c.run(t, policy)
	if err := c.conclude(t, r); err != nil {
		return err
	}
	return c.failPlainly(starved(t, r))
}

func (c *check) workload(number int) error {
	r := c.runWorkload(realWorkloads[number%len(realWorkloads)], c.rng)
	c.count(r)
	return c.failPlainly(r.err)
}

// stress has half of its transactions on one hot row.
func (c *check) stress(number int) error {
	txns := c.scale(stressTxns)
	t := trial{workers: stressWorkers[number], batch: 100, seed: c.rng.Uint64()}
	for len(t.programs) < txns/2 {
		t.programs = append(t.programs, randomTrial(c.rng, 200, t.workers).programs...)
	}
	for len(t.programs) < txns {
		t.programs = append(t.programs, program{{verb: 'r'}, {verb: 'a'}}[c.rng.IntN(2):])
	}
	r := c.run(t, nil)
	c.count(r)
	return c.failPlainly(r.err)
}

// A check is one of a group's, or a part of a search, while it runs.
type check struct {
	*kit
	name string
	// rng draws from the seed and the check's name, so a check replays alone.
	rng *rand.Rand
	// runs counts its trials, and seen has the anomalies in them.
	runs int
	seen []history.Kind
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
}

// conclude counts a trial, and returns its failure, if any.
func (c *check) conclude(t trial, r result) error {
	c.count(r)
	if r.err == nil || r.explorer == nil {
		return r.err
	}
	return &Failure{Check: c.name, Repeats: true, protocol: c.Protocol.Name, cause: r.err, trial: &t, result: r}
}

// failPlainly returns a failure that has no schedule to show.
func (c *check) failPlainly(err error) error {
	if err == nil {
		return nil
	}
	return &Failure{Check: c.name, Repeats: !strings.HasPrefix(c.name, threadsGroup), protocol: c.Protocol.Name, cause: err}
}
