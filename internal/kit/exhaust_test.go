package kit

import (
	"errors"
	"fmt"
	"maps"
	"testing"

	_ "github.com/contend-db/contend/cc/mvto"
	"github.com/contend-db/contend/internal/kit/search"
	"github.com/contend-db/contend/internal/rig"
)

// outcomes returns all that a search shows: what each transaction saw, how often it ran, and
// whether the history passed.
func outcomes(t *testing.T, protocol, script string, config search.Config) (all map[string]bool, schedules int) {
	t.Helper()
	subject, err := NewSubject(protocol, nil)
	rig.Must(t, err)
	trial := trial{programs: scenario{script: script}.programs(), conditions: conditions{policy: noBackOff}}
	trial.workers, config.Workers = len(trial.programs), len(trial.programs)
	s, all := search.New(config), map[string]bool{}
	for !s.Done() {
		run := s.Next()
		r := subject.runUnder(trial, schedule{policy: run.Choose, run: run})
		run.End()
		if r.stats == nil {
			t.Fatal(r.err)
		}
		if run.Followed() {
			all[fmt.Sprint(r.saw, r.stats.Causes, r.err == nil)] = true
		}
	}
	if !s.Complete() {
		t.Errorf("the search of %q under %s is not complete", script, protocol)
	}
	return all, s.Schedules
}

func TestTheReductionFindsAllThatPlainEnumerationDoes(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	for _, c := range []struct {
		protocol, script string
		config           search.Config
	}{
		{"locking", "a0 | r0", search.Config{}},
		{string(loadThenStore), "a0 | a0", search.Config{}},
		{string(unlockBeforeUndo), "w0 x | r0", search.Config{}},
		{string(noRecheck), "w0 | r0", search.Config{}},
		{"sorting", "a0 | a0", search.Config{}},
		{"latching", "a0 | r0", search.Config{}},
		{string(earlyWriteRelease), "w0 | a0 | r0", search.Config{BetweenCalls: true}},
		{string(noReadValidation), "r0 w1 | r1 w0", search.Config{BetweenCalls: true, Retries: 1}},
		{"mvto", "r0 a0 | r0 a0", search.Config{BetweenCalls: true}},
		{"optimistic", "S5-6 | u I5", search.Config{BetweenCalls: true}},
	} {
		t.Run(c.protocol, func(t *testing.T) {
			t.Parallel()
			reduced, few := outcomes(t, c.protocol, c.script, c.config)
			c.config.NoReduction = true
			plain, many := outcomes(t, c.protocol, c.script, c.config)
			if !maps.Equal(reduced, plain) || few >= many || len(plain) < 2 {
				t.Errorf("%q: %d schedules gave\n%v\nand all %d gave\n%v", c.script, few, reduced, many, plain)
			}
		})
	}
}

func TestASearchThatRunsOutOfBudgetIsNotComplete(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	subject, err := NewSubject("optimistic", nil)
	rig.Must(t, err)
	c, x := &check{variant: &variant{Subject: subject}}, explorations(subject.Protocol.Isolation)[0]
	for !x.finished() {
		if x.Complete {
			t.Fatalf("complete after %d schedules, with more to run", x.Schedules)
		}
		rig.Must(t, c.explore(x, 1))
	}
	if !x.Complete || x.Schedules < 2 {
		t.Errorf("got %+v", x)
	}
}

func TestASearchFindsARaceInsideCommit(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	_, err := runKit(t, string(ignoresLockedRow), Config{Only: "steps/G2-item-inside-commit", NoStory: true})
	if _, failed := errors.AsType[*Failure](err); !failed {
		t.Errorf("got %v", err)
	}
}
