package kit

import (
	"errors"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	_ "github.com/contend-db/contend/cc/aria"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/callsite"
	"github.com/contend-db/contend/internal/kit/steer"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/sim"
)

func matches(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			t.Errorf("%s is not in\n%s", pattern, text)
		}
	}
}

func TestAFailureIsShrunkAndReplays(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	_, err := runKit(t, string(ignoresLockedRow), Config{Seed: 7, Only: "G2-item-inside-commit"})
	rig.Fails(t, err, "write skew", "Schedule on 2 workers", "Commit")
	first, _ := errors.AsType[*Failure](err)
	if steps := strings.Count(first.Error(), "  worker "); steps > 50 {
		t.Errorf("the schedule has %d steps:\n%v", steps, first)
	}
	matches(t, first.Error(), `Begin T0: attempt 0, priority 0, timestamp 0x`, `swaps word 0 of p\[\d\] from 0x0 to 0x1 +kit/broken_test.go:\d+`,
		`stores 0x2 in word 0 of p\[\d\], over 0x1`, `\(p\[\d\] is now \d+\)`, `broken_test.go:\d+ +c.row.Word\(0\).Store\(c.version \+ 2\)`)
	if _, again := runKit(t, string(ignoresLockedRow), Config{Seed: 7, Only: first.Check}); again == nil || again.Error() != first.Error() {
		t.Errorf("the replay gave\n%v\nafter\n%v", again, first)
	}
}

func TestAStoryKeepsOnlyTheConditionsThatTheFaultNeeds(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	for f, patterns := range map[fault][]string{
		pairOfOptions:    {`with pair-of-options.spin=off pair-of-options.turns=0 fails check options-\d+/`},
		equalReadings:    {`The clock moves in ticks of`, `reads the clock: 0x`},
		undoAfterRelease: {`stopped just after a step`, `stores 0x0 in the lease`, `goes on from just after its last step`},
		rareBranch:       {`Rare random numbers`, `draws the random number 0x0 `},
		ignoresCovers:    {`Table p2 has a Cover`},
	} {
		_, err := runKit(t, string(f), Config{Seed: 1, Only: caughtBy[f]})
		failure, _ := errors.AsType[*Failure](err)
		matches(t, failure.Error(), patterns...)
		if n := len(failure.trial.circumstances()); n > 2 || len(failure.trial.programs) > 3 {
			t.Errorf("it has %d conditions:\n%v", n, failure)
		}
	}
}

func TestALongTrialWithStallsIsShrunkToAFewTransactions(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	for _, f := range []fault{noReadValidation, leakOnAbort} {
		_, err := runKit(t, string(f), Config{Seed: 1, Only: "stalls"})
		if failure, _ := errors.AsType[*Failure](err); len(failure.trial.programs) > 4 {
			t.Errorf("%d transactions are left:\n%v", len(failure.trial.programs), err)
		}
	}
}

func TestAHangSaysWhoWaitsForWhomAndWhere(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	err := failure(t, reversedForReads, 1)
	rig.Fails(t, err, "no progress")
	waits := regexp.MustCompile(`worker (\d+) waits for the lock on \S+, behind worker (\d+)`).FindAllStringSubmatch(err.Error(), -1)
	if len(waits) != 2 || waits[0][1] != waits[1][2] || waits[0][2] != waits[1][1] {
		t.Errorf("want two workers that wait for each other, got %v", err)
	}
	matches(t, err.Error(), `Worker 0 is stuck in T\d:\n  in lock.\(\*Locker\).queue, lock/queue.go:\d+\n`, `Worker 1 is stuck`,
		`in kit.\(\*waiting\).Read, kit/broken_waiting_test.go`, `It waits on word \d of the lock waiters' signals. Worker \d wrote that last, at lock/`)
}

// blocking waits on a channel in Commit, which the scheduler cannot see.
type blocking struct {
	core.InPlace
	release chan struct{}
}

func (p *blocking) Commit() error {
	<-p.release
	return nil
}

func TestAWorkerThatTakesNoMoreStepsIsShownWithItsStack(t *testing.T) {
	rig.OnlySimulates(t)
	release := make(chan struct{})
	defer close(release)
	subject := Subject{Watchdog: 100 * time.Millisecond, Protocol: core.Definition{Name: "blocking", Setup: func(core.Env) (core.Instance, error) {
		return core.Instance{New: func(core.Worker) core.Protocol { return &blocking{release: release} }}, nil
	}}}
	_, err := Run(t.Context(), Config{Subject: subject, Only: "G0"})
	rig.Fails(t, err, "never reaches Worker.Pause", "  Commit\n", "This worker takes no more steps", "(*blocking).Commit")
}

func TestAStoryHasTheCallsOfDecide(t *testing.T) {
	subject, err := NewSubject("aria", nil)
	rig.Must(t, err)
	both := trial{programs: scenario{script: "w0 | w0"}.programs(), workers: 2, batch: 2}
	matches(t, narrate(both, subject.runUnder(both, schedule{policy: sim.Random(1), told: true})),
		`Decide T0\n`, `Decide T1\n(.*\n)*.*returns: transaction aborted: write after write`, `Begin T1: attempt 0, priority 1`)
}

func TestLegsRepeatTheirScheduleExactly(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	for _, protocol := range []string{"by-age", "mvto", "aria", "planning"} {
		subject, err := NewSubject(protocol, nil)
		rig.Must(t, err)
		for seed := range uint64(100) {
			rng := rand.New(rand.NewPCG(seed, 0))
			trial := randomTrial(rng, 12, 3)
			trial.vary(rng)
			trial.policy.AbortBuffer = 0 // a worker then goes back and forth between transactions
			var sites callsite.Table
			var trace steer.Trace
			first := subject.runUnder(trial, schedule{policy: trace.Record(anyPolicy(seed)), sites: &sites})
			again := subject.runUnder(trial, schedule{policy: steer.Follow(steer.Legs(trace.Moves)), sites: &sites})
			if again.explorer.Digest != first.explorer.Digest || !slices.EqualFunc(first.saw, again.saw, slices.Equal) {
				t.Fatalf("%s, seed %d: %d steps, and then %d others", protocol, seed, first.explorer.Steps, again.explorer.Steps)
			}
		}
	}
}

func TestTheReportSaysWhenThreadsMeanLittle(t *testing.T) {
	for _, c := range []struct {
		cores int
		free  float64
		want  string
	}{{1, 1, "too small"}, {2, 1.1, "too busy"}, {16, 1.2, "too busy"}, {2, 1.9, "is small"}, {8, 2.5, "was busy"}, {8, 7.5, ""}} {
		if got := threadsCaveat(c.cores, c.free); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
