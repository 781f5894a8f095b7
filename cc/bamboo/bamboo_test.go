package bamboo_test

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/cc/bamboo"
	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/kit/kittest"
)

func TestConformance(t *testing.T) { cctest.Run(t, bamboo.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, bamboo.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, bamboo.Name) }

func TestARetiredWriteIsReadAtOnceAndCommitsFirst(t *testing.T) {
	got := cctest.Play(t, bamboo.Name, "w0 r1 r2 | r0", 0, 1, 1)
	if got[1].Saw[0] != 100 || !got[1].Waited || got[0].Place != 0 || got[0].Aborts+got[1].Aborts != 0 {
		t.Errorf("got %+v, want the reader to see the write, and wait to commit", got)
	}
}

func TestARollbackCascades(t *testing.T) {
	if got := cctest.Play(t, bamboo.Name, "w0 r1 x | r0 r2", 0, 1); got[1].Aborts != 1 || got[1].Saw[0] != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestAnOlderReaderReadsTheVersionBeforeAYoungerWrite(t *testing.T) {
	// The conflict over row 0 makes the first the older.
	got := cctest.Play(t, bamboo.Name, "w0 r1 r2 | r0 w1 r3", 0, 1, 1, 0)
	if got[0].Saw[1] != 0 || got[0].Place != 0 || got[0].Aborts+got[1].Aborts != 0 {
		t.Errorf("got %+v, want the reader to see 0 and commit first, with no abort", got)
	}
}

func TestAnOlderWriterDoesNotWaitForItsVictim(t *testing.T) {
	got := cctest.Play(t, bamboo.Name, "w0 w1 | r0 w1 r3", 0, 1, 1, 0, 0)
	if got[0].Waited || got[0].Saw[1] != 0 || got[0].Place != 0 || got[1].Aborts != 1 {
		t.Errorf("got %+v, want the first to commit before its victim moves again", got)
	}
}

func TestARetryTakesAFreshTimestampUnlessItIsKept(t *testing.T) {
	// The second is wounded by the first, and the third gets its timestamp before the retry.
	// The retry then meets the third on row 2, and wounds it only if it is still the older.
	const script = "w0 w1 | r0 w1 w2 | r0 w2 r3"
	moves := []int{0, 1, 1, 2, 2, 0, 0, 1, 1, 1, 1}
	for name, want := range map[string]int{bamboo.Name: 0, kept: 1} {
		if got := cctest.Play(t, name, script, moves...); got[1].Aborts != 1 || got[2].Aborts != want {
			t.Errorf("%s: got %+v, want %d aborts of the third", name, got, want)
		}
	}
}

// kept has the other value of each option, and claims what timestamp=kept promises.
const kept = "bamboo-kept"

func init() {
	d, _ := core.Lookup(bamboo.Name)
	d.Name, d.StarvationFree, d.Options = kept, true, slices.Clone(d.Options)
	d.Options[0].Default, d.Options[1].Default = "kept", "0.5"
	core.Register(d)
}

func TestNothingStarvesWithAKeptTimestamp(t *testing.T) {
	kittest.NothingStarves(t, kept, kept+".timestamp=kept")
}
