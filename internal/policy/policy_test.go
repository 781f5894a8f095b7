package policy

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func mustParse(t *testing.T, name, value string) *Policy {
	t.Helper()
	p, err := New(map[string]string{name: value})
	if err != nil {
		t.Fatal(err)
	}
	return &p
}

func TestABadSettingListsTheGoodValues(t *testing.T) {
	for setting, good := range map[string]string{
		"backoff=exp": "uniform:LONGEST", "backoff=exp:5us-2us": "adaptive", "backoff=uniform:0s": "none", "backoff=none:1us": "exp:",
		"backoff=uniform:2us-1us": "exp:", "prefetch=yes": "on, off", "affinity=home": "none, partition", "max-retries=-1": "unlimited",
		"backoff=adaptive:1ms-100us": "adaptive:STEP-LIMIT", "backoff=adaptive:1us": "adaptive:STEP-LIMIT", "abort-buffer=0": "1 to 1000",
		"op-delay=20": "such as 500ns", "op-delay=-1us": "such as", "op-delay=1h": "up to 1s", "pin=on": "auto, cores, threads, off",
	} {
		name, value, _ := strings.Cut(setting, "=")
		if _, err := New(map[string]string{name: value}); err == nil || !strings.Contains(err.Error(), good) || !strings.HasPrefix(err.Error(), name) {
			t.Errorf("%s: got error %v, want one that names the setting and has %q", setting, err, good)
		}
	}
}

// Results store the usual spelling, and a resumed run reads it back.
func TestEachDefaultIsInItsUsualSpelling(t *testing.T) {
	for _, s := range Settings() {
		if got, err := s.Set(new(Policy), " "+strings.ToUpper(s.Default[:1])+s.Default[1:]); err != nil || got != s.Default {
			t.Errorf("%s: %q is spelled %q, with error %v", s.Name, s.Default, got, err)
		}
	}
}

func TestAWaitFillsTheRangeOfItsRule(t *testing.T) {
	const us = int64(time.Microsecond)
	for _, c := range []struct {
		rule        string
		aborts      int
		least, most int64
	}{
		{"none", 5, 0, 0},
		{"uniform:50us", 1, 0, 50 * us},
		{"uniform:50us-100us", 9, 50 * us, 100 * us},
		{"exp:2us-512us", 1, 0, 2 * us},
		{"exp:2us-512us", 4, 0, 16 * us},
		{"exp:2us-512us", 1000, 0, 512 * us},
	} {
		r, random := &mustParse(t, "backoff", c.rule).Retriers(1)[0], rand.NewPCG(1, 2)
		least, most := int64(math.MaxInt64), int64(0)
		for range 2000 {
			wait := r.Wait(c.aborts, 0, random)
			least, most = min(least, wait), max(most, wait)
		}
		if slack := (c.most - c.least) / 100; least < c.least || least > c.least+slack || most > c.most || most < c.most-slack {
			t.Errorf("%s after %d aborts waits %d to %d ns, want %d to %d", c.rule, c.aborts, least, most, c.least, c.most)
		}
	}
}

func TestATransactionIsGivenUpAfterItsRetries(t *testing.T) {
	if r := &mustParse(t, "max-retries", "2").Retriers(1)[0]; r.GivesUp(2) || !r.GivesUp(3) {
		t.Error("two retries must allow three attempts, and no more")
	}
	if r := &mustParse(t, "max-retries", "unlimited").Retriers(1)[0]; r.GivesUp(math.MaxInt32) {
		t.Error("a transaction was given up with no limit set")
	}
}

func TestTheClimberFindsTheBestBound(t *testing.T) {
	for _, best := range []float64{500, 60_000} {
		var c climber
		var now, outcomes int64
		for range 60 {
			// Throughput falls off on either side of the best bound.
			period := max(c.nextAt.Load()-now, shortestPeriod)
			outcomes += int64(float64(period) / (1 + math.Abs(math.Log(float64(max(c.current.Load(), 1))/best))))
			now += period
			c.step(now, outcomes)
		}
		if ratio := float64(c.current.Load()) / best; ratio < 0.4 || ratio > 2.5 {
			t.Errorf("the bound ends at %d ns, and the best is %v", c.current.Load(), best)
		}
	}
}

func TestABufferGivesTheEarliestFirstAndHoldsNewWorkBackWhenFull(t *testing.T) {
	b := Buffer[string]{Size: 3}
	*b.Add(30), *b.Add(10) = "late", "early"
	if b.GoesBefore(9) || !b.GoesBefore(10) {
		t.Error("with room to spare, a retry must go first once it is due, and no sooner")
	}
	if *b.Add(30) = "last"; !b.GoesBefore(0) {
		t.Error("a full buffer let a new transaction start")
	}
	for _, want := range []string{"early", "late", "last"} {
		if got, _ := b.Take(); *got != want {
			t.Errorf("took %q, want %q", *got, want)
		}
	}
	if allocs := testing.AllocsPerRun(10, func() { b.Add(1); b.Add(2); b.Take(); b.Take() }); allocs > 0 || b.GoesBefore(99) {
		t.Errorf("it allocates %v times, and holds %d", allocs, b.Len())
	}
}

func TestTheSteppedRuleFollowsThroughputWithinItsLimit(t *testing.T) {
	const step, period = int64(100 * time.Microsecond), int64(time.Millisecond)
	for _, best := range []int64{0, 4 * step, 10 * step} {
		all := mustParse(t, "backoff", "adaptive:100us-1ms").Retriers(2)
		for i := range int64(60) {
			wait := all[1].Wait(1, 0, nil)
			if far := max(wait-best, best-wait); wait%step != 0 || wait < 0 || wait > 10*step || i > 40 && far > step {
				t.Fatalf("in period %d the wait is %d ns, and the best is %d", i, wait, best)
			}
			for range 101 - max(wait-best, best-wait)/step {
				all[1].CountOutcome((i + 1) * period) // only worker 0 may step
			}
			all[0].Resume((i + 1) * period)
		}
	}
}

func TestTheSteppedRuleLeavesZeroWhileNothingCommits(t *testing.T) {
	r, longest := &mustParse(t, "backoff", "adaptive:100us-1ms").Retriers(1)[0], int64(0)
	for i := range int64(100) {
		r.Resume((i + 1) * int64(time.Millisecond))
		longest = max(longest, r.Wait(1, 0, nil))
	}
	if longest == 0 {
		t.Error("the wait stayed at zero, so a livelock would never end")
	}
}
