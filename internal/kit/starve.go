package kit

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// To starve a transaction, the kit runs it against a stream of rivals on its rows, under a
// schedule that an adversary chooses. Every adversary is fair: each worker keeps getting steps.
//
// Most adversaries soon fail, so each first gets a few rivals. One that keeps the victim waiting
// through those gets more, and then more again. A protocol that helps a transaction only after many
// aborts, or after a long time, passes if it does so before 2,000 rivals have finished.

// ErrStarved is wrapped by the failure of a protocol that claims to be starvation-free.
var ErrStarved = errors.New("a transaction starves")

// rivalStages has the numbers of rivals. The story of a failure is told with the first.
var rivalStages = []int{24, 240, 4000}

const adversariesPerCheck = 30

// starvingScripts have the victim first, and then what its rivals run.
var starvingScripts = []string{
	"w0 | w0", "w0 | r0", "r0 | w0", "r0 r1 w2 | w0 w1", "w0 w1 | w1 w0", "r0 w0 | r0 | r0 w0",
	"r0 w1 | w1 | w0", "w1 r2 w0 | r0 w1", "w1 w0 | r0 r2 r1", "w0 w1 | w0 | w1", "w0 | r0 w1 | w1 r0",
}

// An adversary makes the policy of one trial. Its choices depend only on its seed.
type adversary func(rng *rand.Rand, victim, workers int) sim.Policy

func (c *check) starvation(number int) error {
	if !c.Protocol.StarvationFree {
		return nil
	}
	programs := scenario{script: starvingScripts[number%len(starvingScripts)]}.programs()
	for i := range adversariesPerCheck {
		foe, workers := adversary(ambush), 2+c.rng.IntN(3)
		if i%6 == 0 {
			foe, workers = hostile, 1+logUniform(c.rng, 11)
		}
		if err := c.besiege(programs, workers, foe); err != nil {
			return err
		}
	}
	return nil
}

// besiege takes one adversary through the stages.
func (c *check) besiege(programs []program, workers int, foe adversary) error {
	seed, victim := c.rng.Uint64(), c.rng.IntN(2)*(workers-1)
	var shortest *Failure
	var last fate
	for _, rivals := range rivalStages {
		t := siege(programs, rivals, victim, workers)
		t.seed, last = seed, fate{}
		r := c.run(t, last.watch(victim, foe(rand.New(rand.NewPCG(seed, 0)), victim, workers)))
		if err := c.conclude(t, r); err != nil || last.passed <= rivals/2 {
			return err
		}
		if shortest == nil {
			shortest = &Failure{Check: c.name, Repeats: true, variant: *c.variant, trial: &t, result: r}
		}
	}
	shortest.cause = fmt.Errorf("%w: %d later transactions such as %q finished before %q, which took %d steps in %d attempts. "+
		"It finished only when they ran out. Here is the same schedule with %d of them",
		ErrStarved, last.passed, programs[1], programs[0], last.steps, last.attempts, rivalStages[0])
	return shortest
}

// siege is the trial of a victim, which is transaction 0, and so many rivals.
func siege(programs []program, rivals, victim, workers int) trial {
	t := trial{programs: programs[:1:1], seats: []seat{{worker: victim}}, workers: workers, batch: 10}
	t.policy = noBackOff
	for i := range rivals {
		other := i % (workers - 1)
		t.programs = append(t.programs, programs[1+other%(len(programs)-1)])
		if workers == 2 {
			t.programs[1+i] = programs[1+i%(len(programs)-1)]
		}
		// Half of the sieges have urgent rivals.
		t.seats = append(t.seats, seat{identity: 1 + i, worker: (victim + 1 + other) % workers, priority: uint8(min(victim, 1)), finishes: true})
	}
	if rivals == rivalStages[len(rivalStages)-1] {
		t.whims.Pace = 10 * time.Microsecond
	}
	return t
}

// A fate is how the victim fares, from its first Begin to its outcome.
type fate struct {
	passed, steps, attempts int
	done                    bool
}

// watch is another policy until the victim is done. The rivals that are left then run in turn.
func (f *fate) watch(victim int, policy sim.Policy) sim.Policy {
	return func(c *sim.Choice) int {
		switch op := c.Step.Op; {
		case f.done:
			return c.Usual
		case op == step.Done && c.Step.Key == 0:
			f.done = true
		case op == step.Done && f.attempts > 0:
			f.passed++
		case op == step.Begin && c.Step.Key == 0:
			f.attempts++
		case c.Worker == victim:
			f.steps++
		}
		return policy(c)
	}
}

// ambush repeats one cycle of turns. In its turn a worker runs up to one of some chosen calls, or
// until it waits or aborts. So the rivals can take up their places before each of the victim's
// moves, and pass a lock among themselves. An adversary that has worked once then works for ever.
func ambush(rng *rand.Rand, victim, workers int) sim.Policy {
	const commit = 7 // its bit; Begin has bit 0, and each access the next
	stops, calls := make([]uint, workers), make([]int, workers)
	rivals := uint(1) << []int{commit, commit, 1, 2}[rng.IntN(4)]
	for worker := range stops {
		if stops[worker] = rivals; rng.IntN(4) == 0 {
			stops[worker] |= rng.Uint()
		}
	}
	stops[victim] = []uint{0, 0, 1 << commit, 1 << 2, rng.Uint()}[rng.IntN(5)]
	cycle := rng.Perm(workers)
	for range rng.IntN(2) * rng.IntN(2*workers) {
		cycle = slices.Insert(cycle, rng.IntN(len(cycle)), rng.IntN(workers))
	}
	// The rivals get a head start, so that the victim has yet to grow old.
	headStart, patience := rng.IntN(3)*len(cycle), 1+rng.IntN(4)
	turn, pauses, begins := 0, 0, 0
	return func(c *sim.Choice) int {
		over := false
		switch own := stops[c.Worker]; c.Step.Op {
		case step.Begin:
			calls[c.Worker], begins = 0, begins+1
			over = own&1 != 0 || begins > 1 && c.Worker != victim
		case step.Read, step.Write:
			calls[c.Worker]++
			over = own>>calls[c.Worker]&1 != 0
		case step.Commit:
			over = own>>commit&1 != 0
		case step.Pause:
			pauses++
			over = pauses >= patience
		case step.BackOff, step.Idle:
			over = true
		}
		for over || !slices.Contains(c.Live, cycle[turn%len(cycle)]) || turn < headStart && cycle[turn%len(cycle)] == victim {
			turn, pauses, begins, over = turn+1, 0, 0, false
		}
		return cycle[turn%len(cycle)]
	}
}

// hostile gives the victim a step at least once in every few of the others'. But it does so when the
// word that the victim wants is most likely in use. An unfair latch then never lets it in.
func hostile(rng *rand.Rand, victim, _ int) sim.Policy {
	const victimEvery = 24
	others := sim.Random(rng.Uint64())
	var pending step.Step
	since := 0
	return func(c *sim.Choice) int {
		if c.Worker == victim {
			pending, since = c.Step, 0
		}
		if !slices.Contains(c.Live, victim) || len(c.Live) == 1 {
			return others(c)
		}
		// A rival holds the most just before it commits, and a latch is held while it is not zero.
		inUse := c.Step.Op == step.Commit && pending.Word == nil || pending.Word != nil && *pending.Word != 0
		if since++; since > victimEvery || c.Worker != victim && inUse {
			return victim
		}
		next := others(c)
		for next == victim {
			next = c.Live[rng.IntN(len(c.Live))]
		}
		return next
	}
}
