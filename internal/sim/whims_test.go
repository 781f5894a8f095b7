package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/contend-db/contend/internal/step"
)

// readings runs one worker through transactions of some steps, and returns the clock after each step.
func readings(whims Whims, txns int, ops ...step.Op) (times []int64) {
	x := NewExplorer(func(c *Choice) int { return c.Usual })
	x.Whims = whims
	x.Parallel(1, func(int) {
		for txn := range txns {
			for _, op := range slices.Concat([]step.Op{step.Begin}, ops, []step.Op{step.Done}) {
				x.Step(step.Step{Op: op, Key: uint64(txn)})
				times = append(times, x.Now())
			}
		}
	}, func() {})
	return times
}

func TestACoarseClockRepeatsItselfUnlessAnOutcomeTicks(t *testing.T) {
	const tick = time.Millisecond
	if times := readings(Whims{Tick: tick, Start: time.Hour}, 2, step.Load); times[0] != int64(time.Hour) || times[5] != times[0] {
		t.Errorf("got %v", times)
	}
	if times := readings(Whims{Tick: tick, OutcomesTick: true}, 2, step.Load); times[1] != times[0] || times[3] <= times[1] {
		t.Errorf("got %v", times)
	}
}

func TestLeapsWrapNarrowTimesAndStayWithinARun(t *testing.T) {
	times := readings(Whims{LeapEvery: 8}, 20_000, step.Load, step.Pause, step.Commit)
	if !slices.IsSorted(times) || times[len(times)-1] > int64(12*24*time.Hour) {
		t.Fatalf("the clock goes back, or ends at %v", time.Duration(times[len(times)-1]))
	}
	for _, unit := range []int64{1, 1e3} {
		wraps := false
		for i := 1; i < 2000; i++ {
			wraps = wraps || uint32(times[i]/unit) == 0 && uint32(times[i-1]/unit) > 0
		}
		if !wraps {
			t.Errorf("32 bits of %v never start again from zero", time.Duration(unit))
		}
	}
}

func TestAWaitOfAMinuteEndsBeforeItCountsAsAHang(t *testing.T) {
	times := readings(Whims{}, 1, slices.Repeat([]step.Op{step.Pause}, 500)...)
	if times[4] > int64(50*time.Microsecond) || times[500] < int64(time.Minute) {
		t.Errorf("4 pauses take %v, and 500 take %v", time.Duration(times[4]), time.Duration(times[500]))
	}
}

func TestRareDrawsComeOnlyWhenAskedFor(t *testing.T) {
	for every, want := range map[int]bool{0: false, 4: true} {
		c := chance{Whims: Whims{RareEvery: every}}
		c.start(1)
		var zero, last int
		for range 1000 {
			switch c.draw(0) % 100_000 {
			case 0:
				zero++
			case 99_999:
				last++
			}
		}
		if (zero > 10) != want || (last > 10) != want {
			t.Errorf("with RareEvery %d, the least remainder came %d times, and the greatest %d", every, zero, last)
		}
	}
}
