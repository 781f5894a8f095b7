package sim

import (
	"testing"

	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
	"github.com/contend-db/contend/internal/topology"
)

// A paddedWord has a cache line to itself.
type paddedWord struct {
	value uint64
	_     [raw.Line]byte
}

func (w *paddedWord) step(op step.Op) step.Step { return step.Step{Op: op, Addr: raw.Addr(&w.value)} }

func twoCores(model Model) *Cores {
	s := NewCores(&model)
	s.Place(2, topology.Topology.CoresFirst)
	return s
}

// A loop that is slept through must end about when it would have.
func TestABoundedSpinLastsItsTurns(t *testing.T) {
	for _, op := range []step.Op{step.Load, step.Swap} {
		for _, spin := range []struct {
			turns    int64
			declared bool
		}{{20, false}, {1000, false}, {20, true}, {500, true}, {5000, true}} {
			s := twoCores(Model{Pause: 10})
			if spin.declared {
				s.CountTurns(int(spin.turns))
			}
			var words [2]paddedWord
			s.Parallel(2, func(worker int) {
				for range spin.turns {
					s.Step(words[worker].step(op))
					s.Step(step.Step{Op: step.Pause})
				}
			}, nil)
			if s.Now() < 10*spin.turns || s.Now() > 20*spin.turns {
				t.Errorf("operation %d, %+v: turns of 10 ns took %d ns", op, spin, s.Now())
			}
		}
	}
}

// The write may come at any point of a turn, even after the waiter has looked at that word.
func TestAnUnboundedWaitEndsSoonAfterTheWriteOfAnyOfItsWords(t *testing.T) {
	for _, watched := range []int{1, 3, mostWatched} {
		for at := range 1000 {
			s, words := twoCores(Model{Pause: 10, Atomic: 40}), make([]paddedWord, watched)
			var turns int
			var ended int64
			s.Parallel(2, func(worker int) {
				if worker == 1 {
					for i := range words { // so that each look lets the other worker catch up
						s.Step(words[i].step(step.Load))
					}
					s.Step(step.Step{Op: step.BackOff, Size: at})
					s.Step(words[0].step(step.Store))
					words[0].value = 1
					return
				}
				for written := false; !written; turns++ {
					for i := range words {
						s.Step(words[i].step(step.Load))
						written = written || words[i].value != 0
					}
					if ended = s.Now(); !written {
						s.Step(step.Step{Op: step.Pause, Flags: step.Unbounded})
					}
				}
			}, nil)
			if ended > int64(at)+400 || turns > 4 {
				t.Fatalf("with %d words, a write at %d ns ends the wait at %d ns, after %d turns", watched, at, ended, turns)
			}
		}
	}
}

func TestAWaitThatWatchesTheClockEndsOnTime(t *testing.T) {
	for _, flags := range []step.Flags{0, step.Unbounded} {
		for deadline := int64(1000); deadline < 2e6; deadline += deadline / 3 {
			for named, late := range map[int64]int64{0: deadline/16 + 40, deadline: 10} {
				s := twoCores(Model{Pause: 10})
				var words [2]paddedWord
				s.Parallel(2, func(worker int) {
					for s.Note(step.Step{Op: step.Clock}); s.Now() < deadline; s.Note(step.Step{Op: step.Clock}) {
						s.Step(words[worker].step(step.Load))
						s.Step(step.Step{Op: step.Pause, Flags: flags, Key: uint64(named)})
					}
					s.Step(step.Step{Op: step.Read})
				}, nil)
				if s.Now() > deadline+late || s.Overslept() {
					t.Errorf("a wait until %d, which names %d, ends at %d; it has overslept: %v", deadline, named, s.Now(), s.Overslept())
				}
			}
		}
	}
}

func TestAWaitThatCountsItsTurnsAndSaysItDoesNotIsFoundOut(t *testing.T) {
	for _, turns := range []int{5, 1 << 30} {
		s, word := twoCores(Model{Pause: 10}), new(paddedWord)
		s.Parallel(2, func(worker int) {
			if worker == 1 {
				s.Step(step.Step{Op: step.BackOff, Size: 1e7}) // many time-outs
				s.Step(word.step(step.Store))
				word.value = 1
				return
			}
			for range turns {
				if s.Step(word.step(step.Load)); word.value != 0 {
					break
				}
				s.Step(step.Step{Op: step.Pause, Flags: step.Unbounded})
			}
			s.Step(step.Step{Op: step.Read})
		}, nil)
		if s.Overslept() != (turns == 5) {
			t.Errorf("a wait of up to %d turns has overslept: %v", turns, s.Overslept())
		}
	}
}
