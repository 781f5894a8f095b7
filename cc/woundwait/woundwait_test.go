package woundwait

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/kit/kittest"
)

func TestConformance(t *testing.T) { cctest.Run(t, Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, Name) }

func TestTheOlderWoundsAndTheYoungerWaits(t *testing.T) {
	if got := cctest.Play(t, Name, "w0 | w0 w1 | w1", 2, 1, 0, 1); got[0].Aborts != 0 || got[1].Aborts != 1 {
		t.Errorf("the older asks, and its victim has to wait: got %+v", got)
	}
	if got := cctest.Play(t, Name, "w0 | w0 w1", 1, 0, 1); got[0].Aborts+got[1].Aborts != 0 || !got[0].Waited {
		t.Errorf("the older asks, and its victim needs no wait: got %+v", got)
	}
	if got := cctest.Play(t, Name, "w0 w1 | w0", 0, 1, 0); got[0].Aborts+got[1].Aborts != 0 || !got[1].Waited {
		t.Errorf("the younger asks: got %+v", got)
	}
}

func TestAWoundWakesAWaitingVictim(t *testing.T) {
	if got := cctest.Play(t, Name, "w0 w1 | w1 w0", 0, 1, 1, 0); got[0].Aborts != 0 || got[1].Aborts != 1 || got[0].Place != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestARetryTakesAFreshTimestampUnlessItIsKept(t *testing.T) {
	// The first wounds the second. Its retry then deadlocks with the third, and the younger aborts.
	const script = "w0 w1 | w1 w0 w2 | w2 w1"
	moves := []int{0, 1, 2, 1, 0, 1, 0, 0, 1, 1, 2, 1}
	for name, want := range map[string][2]int{Name: {2, 0}, kept: {1, 1}} {
		if got := cctest.Play(t, name, script, moves...); [2]int{got[1].Aborts, got[2].Aborts} != want {
			t.Errorf("%s: got %+v, want the aborts of the last two to be %v", name, got, want)
		}
	}
}

// kept is the protocol with timestamp=kept, and claims what that promises.
const kept = "woundwait-kept"

// copying is kept with writes=copy.
const copying = "woundwait-copy"

func registerKept(name, writes string) {
	d, _ := core.Lookup(Name)
	d.Name, d.StarvationFree, d.Options = name, true, slices.Clone(d.Options)
	d.Options[0].Default, d.Options[1].Default = "kept", writes
	core.Register(d)
}

func TestMain(m *testing.M) {
	registerKept(kept, "in-place")
	registerKept(copying, "copy")
	m.Run()
}

func TestNothingStarvesWithAKeptTimestamp(t *testing.T) {
	kittest.NothingStarves(t, kept, kept+".timestamp=kept")
}

func TestAVictimThatYieldsLeavesNoLockOrRequestBehind(t *testing.T) {
	for script, moves := range map[string][]int{
		"w0 w1 w2 | w2 w1 w0":    {0, 1, 1, 1, 0},    // it waits for another row
		"w0 w1 | r1 w1 w0":       {0, 1, 1, 1, 0},    // it has upgraded the lock
		"r0 w0 | r0 w0":          {0, 1, 1, 0},       // it waits to upgrade the lock
		"r0 w1 w0 | r0 r1 w0 w2": {0, 1, 1, 1, 0, 0}, // it waits to upgrade another
	} {
		if got := cctest.Play(t, Name, script, moves...); got[0].Aborts != 0 || got[1].Aborts == 0 || got[0].Place != 0 {
			t.Errorf("%s: got %+v, want only the second to abort", script, got)
		}
	}
}

func TestAVictimGivesUpAtOnceOnlyIfItHasFarToGo(t *testing.T) {
	p := protocol{lastLength: 9}
	for access := 1; access <= 12; access++ {
		if early := p.isEarly(); early != (access <= 6) {
			t.Errorf("at access %d of about 9, isEarly is %v", access, early)
		}
	}
}
