package cctest

import (
	"errors"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/sim"
)

func TestEveryFaultIsCaughtOnEverySeed(t *testing.T) {
	rig.OnlySimulates(t)
	for _, family := range families {
		t.Run(family.name, func(t *testing.T) {
			t.Parallel()
			if err := (kit{seed: 1, short: true}).check(family.name, nil); err != nil {
				t.Fatalf("without a fault: %v", err)
			}
			for _, f := range family.faults {
				for seed := uint64(1); seed <= 20; seed++ {
					caught, ok := errors.AsType[*failure](kit{seed: seed, noShrink: true}.check(string(f), nil))
					// Real threads would catch it only by luck.
					if !ok || strings.HasPrefix(caught.check, "threads") {
						t.Errorf("%s passes every schedule of seed %d", f, seed)
					}
				}
			}
		})
	}
}

func TestAFailureIsShrunkAndReplays(t *testing.T) {
	rig.OnlySimulates(t)
	err := Check(string(ignoresLockedRow), 7)
	rig.Fails(t, err, "write skew", "Schedule on 2 workers", "tries a swap on word 0 of p[", "Commit")
	first, _ := errors.AsType[*failure](err)
	if steps := strings.Count(first.report, "  worker "); steps > 70 {
		t.Errorf("the schedule has %d steps:\n%s", steps, first.report)
	}
	if again := (kit{seed: 7, only: first.check}).check(string(ignoresLockedRow), nil); again == nil || again.Error() != first.report {
		t.Errorf("the replay gave\n%v\nafter\n%s", again, first.report)
	}
}

func TestAHangSaysWhoWaitsForWhom(t *testing.T) {
	rig.OnlySimulates(t)
	err := Check(string(reversedForReads), 1)
	rig.Fails(t, err, "no progress")
	waits := regexp.MustCompile(`worker (\d+) waits for the lock on \S+, behind worker (\d+)`).FindAllStringSubmatch(err.Error(), -1)
	if len(waits) != 2 || waits[0][1] != waits[1][2] || waits[0][2] != waits[1][1] {
		t.Errorf("want two workers that wait for each other, got %v", err)
	}
}

func TestALockLeftBehindIsNamed(t *testing.T) {
	s, err := newSubject(string(leakOnAbort), nil)
	rig.Must(t, err)
	programs, err := parse("w0 w1 x")
	rig.Must(t, err)
	rig.Fails(t, s.run(trial{programs: programs, workers: 1}, sim.Random(1)).err, "is something left locked?")
}

func TestABadPlanIsNamed(t *testing.T) {
	rig.OnlySimulates(t)
	rig.Fails(t, Check(string(ignoresReads), 1), "bad plan", "in different queues, conflict on")
	rig.Fails(t, Check(string(dropsTxn), 1), "bad plan", "is in no queue")
}

func TestTheSameSeedGivesTheSameHistory(t *testing.T) {
	s, err := newSubject("optimistic", nil)
	rig.Must(t, err)
	history := func(seed uint64) string {
		trial := randomTrial(rand.New(rand.NewPCG(1, 1)), 8, 3)
		r := s.run(trial, sim.Random(seed))
		rig.Must(t, r.err)
		return narrate(trial, r)
	}
	var all []string
	for seed := range uint64(20) {
		if all = append(all, history(seed)); history(seed) != all[seed] {
			t.Fatalf("seed %d gave two histories", seed)
		}
	}
	if slices.Sort(all); len(slices.Compact(all)) < 15 {
		t.Error("the seeds hardly change the history")
	}
}
