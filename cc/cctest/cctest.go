// Package cctest tests and benchmarks any registered protocol, one call each:
//
//	func TestConformance(t *testing.T) { cctest.Run(t, Name) }
//	func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, Name) }
//
// The kit runs the protocol in the real runtime: known anomalies and random
// transactions under thousands of seeded schedules, and then stress on real
// threads. docs/correctness.md says what a pass proves.
package cctest

import (
	"errors"
	"flag"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/sim"
)

var (
	seedFlag = flag.Uint64("cctest.seed", 1, "seed of the conformance kit's schedules")
	onlyFlag = flag.String("cctest.only", "", "run only this check of the conformance kit")
)

// Run fails the test unless the protocol passes the kit. Each option is of the
// form "strife.alpha=0.5". With -short it tries a tenth of the schedules.
func Run(t *testing.T, protocol string, options ...string) {
	t.Helper()
	k := kit{seed: *seedFlag, only: *onlyFlag, short: testing.Short()}
	err := k.check(protocol, options)
	if f, ok := errors.AsType[*failure](err); ok {
		t.Fatalf("%v\n%s\n\tgo test %s -run '^%s$' -cctest.seed=%d -cctest.only=%s", err,
			f.replay, testedPackage(), strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^"), k.seed, f.check)
	} else if err != nil {
		t.Fatal(err)
	}
}

// Check is Run outside a test. It returns the first failure, with its schedule.
func Check(protocol string, seed uint64, options ...string) error {
	return kit{seed: seed}.check(protocol, options)
}

func testedPackage() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Path != "" {
		return strings.TrimSuffix(info.Path, ".test")
	}
	return "."
}

type kit struct {
	subject
	seed     uint64
	only     string
	short    bool
	noShrink bool
}

type failure struct {
	check, report, replay string
	cause                 error
}

func (f *failure) Error() string { return f.report }
func (f *failure) Unwrap() error { return f.cause }

// How much the kit tries.
const (
	seededPerScenario = 50
	randomTrials      = 3000
	systematicLimit   = 600 // schedules per scenario
	stressTxns        = 20_000
)

func (k kit) scale(n int) int {
	if k.short {
		return n / 10
	}
	return n
}

func (k kit) check(protocol string, options []string) (err error) {
	if k.subject, err = newSubject(protocol, options); err != nil {
		return err
	}
	ran := false
	// Each check draws from the seed and its own name, so it replays alone.
	try := func(name string, check func(name string, rng *rand.Rand) error) {
		if err == nil && (k.only == "" || k.only == name) {
			hash := fnv.New64a()
			hash.Write([]byte(name))
			ran, err = true, check(name, rand.New(rand.NewPCG(k.seed, hash.Sum64())))
		}
	}
	for _, s := range scenarios {
		try(s.name, func(_ string, rng *rand.Rand) error { return k.explore(s, rng) })
	}
	for i := range randomTrials {
		if i < k.scale(randomTrials) || k.only != "" {
			try(fmt.Sprint("random-", i), k.random)
		}
	}
	for _, workers := range []int{2, 4, 16} {
		try(fmt.Sprint("threads-", workers), func(name string, rng *rand.Rand) error { return k.stress(name, rng, workers) })
	}
	if !ran {
		return fmt.Errorf("the kit has no check named %q", k.only)
	}
	return err
}

func (k kit) random(name string, rng *rand.Rand) error {
	txns := 2 + rng.IntN(4)
	if rng.IntN(8) == 0 {
		txns = 6 + rng.IntN(20)
	}
	t := randomTrial(rng, txns, 2+rng.IntN(min(txns, 4)-1))
	return k.judge(name, t, k.run(t, sim.Random(rng.Uint64())))
}

func (k kit) explore(s scenario, rng *rand.Rand) error {
	programs, err := parse(s.script)
	if err != nil {
		return err
	}
	t := trial{programs: programs, workers: len(programs), batch: len(programs), seed: rng.Uint64()}
	for range seededPerScenario {
		if seed := rng.Uint64(); !k.short || seed%10 == 0 {
			if err := k.judge(s.name, t, k.run(t, sim.Random(seed))); err != nil {
				return err
			}
		}
	}
	// Breadth first: each schedule is an earlier one with a switch added later on.
	queue := [][]sim.Switch{nil}
	for i := 0; i < min(len(queue), k.scale(systematicLimit)); i++ {
		base := queue[i]
		replay, made, left := sim.Replay(base), 0, len(programs)
		r := k.run(t, func(c sim.Choice) int {
			next := replay(c)
			if c.Step.Op == raw.OpDone {
				left--
			}
			if next != c.Usual {
				made++
			} else if made == len(base) && made < s.depth && left > 0 && c.Usual == c.Worker {
				for _, to := range c.Live {
					if to != c.Usual {
						queue = append(queue, append(slices.Clip(base), sim.Switch{Worker: c.Worker, Before: c.Taken, To: to}))
					}
				}
			}
			return next
		})
		if err := k.judge(s.name, t, r); err != nil {
			return err
		}
	}
	return nil
}

// stress runs on real threads, where the race detector can watch. Half of it is
// one hot row.
func (k kit) stress(name string, rng *rand.Rand, workers int) error {
	txns := k.scale(stressTxns)
	t := trial{workers: workers, batch: 100, seed: rng.Uint64()}
	for len(t.programs) < txns/2 {
		t.programs = append(t.programs, randomTrial(rng, 200, workers).programs...)
	}
	for len(t.programs) < txns {
		t.programs = append(t.programs, program{{verb: 'r'}, {verb: 'a'}}[rng.IntN(2):])
	}
	if r := k.run(t, nil); r.err != nil {
		return &failure{
			check: name, cause: r.err, replay: "Real threads do not repeat exactly. To try again:",
			report: fmt.Sprintf("%s fails check %s: %v", k.protocol.Name, name, r.err),
		}
	}
	return nil
}

func (k kit) judge(name string, t trial, r result) error {
	if r.err == nil || r.explorer == nil {
		return r.err
	}
	if !k.noShrink {
		t, r = k.shrink(t, r)
	}
	return &failure{
		check: name, cause: r.err, replay: "To replay it:",
		report: fmt.Sprintf("%s fails check %s: %v\n%s", k.protocol.Name, name, r.err, narrate(t, r)),
	}
}
