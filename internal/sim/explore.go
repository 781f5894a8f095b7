// Package sim runs the real runtime and protocols on workers that take turns, one
// step at a time, on a single thread.
//
// A step is a protocol call, a pause, an atomic operation on a core.Word, or half
// of an optimistic copy. An [Explorer] chooses who steps next in order to find
// bugs, and [Cores] in order to keep virtual time. The same choices always give
// the same history.
package sim

import (
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/internal/step"
)

// An Explorer is a scheduler that follows a Policy and records what happens.
//
// Left alone, it runs a worker until that one waits or finishes, and then the
// next. A schedule is therefore just its list of departures from that order.
type Explorer struct {
	// Turns lists the steps that were taken.
	Turns []Turn
	// Switches lists the policy's departures, which Replay repeats.
	Switches []Switch
	// Patience is how many steps a worker may take, on average, without any transaction
	// reaching an outcome. After that the run counts as a hang.
	Patience int
	// OnNote, if set, gets the notes that workers make.
	OnNote func(step.Step)

	crew
	policy  Policy
	taken   []int // steps so far, by worker
	clock   int64
	stalled int // steps since the last outcome
	giveUp  func()
}

// A Turn is a step that a worker took.
type Turn struct {
	Worker int
	step.Step
	// Value is what the step's word held just before.
	Value uint64
}

// A Switch hands over to another worker before one's n-th step. Counting by
// worker keeps a switch in place when another is removed.
type Switch struct{ Worker, Before, To int }

// A Choice is a moment at which the running worker may change.
type Choice struct {
	// Worker is about to take Step, after Taken others. At the start of a round,
	// and when Worker has finished, Step.Op is step.Idle.
	Worker, Taken int
	Step          step.Step
	// Live lists the workers that have not finished the round.
	Live []int
	// Usual is the worker that runs next unless the policy departs.
	Usual int
}

// A Policy returns the worker that runs next.
type Policy func(Choice) int

// NewExplorer returns an Explorer for one engine.
func NewExplorer(policy Policy) *Explorer {
	return &Explorer{policy: policy, Patience: 2500, Turns: make([]Turn, 0, 128)}
}

// Replay is the policy that makes exactly these switches.
func Replay(switches []Switch) Policy {
	to := make(map[[2]int]int, len(switches))
	for _, s := range switches {
		to[[2]int{s.Worker, s.Before}] = s.To
	}
	return func(c Choice) int {
		if next, switches := to[[2]int{c.Worker, c.Taken}]; switches {
			return next
		}
		return c.Usual
	}
}

// Random is a seeded policy. Some seeds switch at every other step and some only
// rarely, since many bugs need one worker to stand still through another's commit.
func Random(seed uint64) Policy {
	rng := rand.New(rand.NewPCG(seed, 0))
	rarity := 2 << rng.IntN(5)
	return func(c Choice) int {
		if c.Usual == c.Worker && rng.IntN(rarity) != 0 {
			return c.Worker
		}
		return c.Live[rng.IntN(len(c.Live))]
	}
}

// The clock only has to move, and to let a protocol's timeouts expire.
const stepTime, waitTime = 10, 10_000

// Now implements step.Scheduler.
func (x *Explorer) Now() int64 { return x.clock }

// Note implements step.Scheduler.
func (x *Explorer) Note(event step.Step) {
	if x.OnNote != nil && x.inRound {
		x.OnNote(event)
	}
}

// Parallel implements step.Scheduler.
func (x *Explorer) Parallel(workers int, job func(worker int), giveUp func()) {
	if x.taken == nil {
		x.taken = make([]int, workers)
	}
	x.giveUp, x.stalled = giveUp, 0
	x.run(workers, job, func() int { return x.choose(step.Step{Op: step.Idle}) })
}

func (x *Explorer) choose(event step.Step) int {
	c := Choice{Worker: x.running, Taken: x.taken[x.running], Step: event, Live: x.live, Usual: x.running}
	x.taken[x.running]++
	at, alive := slices.BinarySearch(x.live, x.running)
	if waits := event.Op == step.Pause || event.Op == step.BackOff; waits {
		c.Usual = x.live[(at+1)%len(x.live)]
	} else if !alive {
		c.Usual = x.live[at%len(x.live)]
	}
	next := x.policy(c)
	if next == c.Usual || !slices.Contains(x.live, next) {
		return c.Usual
	}
	x.Switches = append(x.Switches, Switch{c.Worker, c.Taken, next})
	return next
}

// Step implements step.Scheduler.
func (x *Explorer) Step(event step.Step) {
	if !x.inRound {
		return
	}
	switch x.stalled++; {
	case event.Op == step.Done:
		x.stalled = 0
	case x.stalled == x.Patience*len(x.taken):
		x.giveUp()
	case x.stalled > 2*x.Patience*len(x.taken):
		panic(step.Unwind{Forced: true})
	}
	x.handOver(x.choose(event))
	if x.clock += stepTime; event.Op == step.Pause || event.Op == step.BackOff {
		x.clock += waitTime
	}
	turn := Turn{Worker: x.running, Step: event}
	if event.Word != nil {
		turn.Value = *event.Word
	}
	x.Turns = append(x.Turns, turn)
}
