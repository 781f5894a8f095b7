package sim

import (
	"testing"

	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
	"github.com/contend-db/contend/internal/topology"
)

// Two sockets of two dies of two cores, with two hyper-threads each.
func described(workers int) *Cores {
	s := NewCores(&Model{Transfer: 20, Machine: Machine{
		Sockets: 2, DiesPerSocket: 2, CoresPerDie: 2, ThreadsPerCore: 2, SameCoreTransfer: 5, OtherDieTransfer: 100, OtherSocketTransfer: 200, Bandwidth: 1,
	}})
	s.Place(workers, topology.Topology.ThreadsFirst)
	return s
}

func TestATransferIsPricedByDistance(t *testing.T) {
	s := described(16)
	for writer, want := range map[int]float64{0: 0, 1: 5, 2: 20, 4: 100, 8: 200} {
		var l line
		s.take(&l, writer, true, 0)
		if got := s.use(&l, 1, 0, false, 0); got != want {
			t.Errorf("a line from worker %d takes %v, want %v", writer, got, want)
		}
	}
}

func TestSharersAreExactPastSixtyFourWorkers(t *testing.T) {
	s := described(200) // on 25 sockets
	var l line
	for _, reader := range []int{2, 66, 130} {
		s.take(&l, reader, false, 0)
	}
	if again, neighbour := s.use(&l, 1, 130, false, 1e6), s.use(&l, 1, 128, false, 1e6); again != 0 || neighbour != 20 {
		t.Errorf("a sharer takes %v to read again, and its neighbour %v", again, neighbour)
	}
	if got := s.use(&l, 1, 2, true, 2e6); got != 200+3*overlapped*20 {
		t.Errorf("invalidating three other copies takes %v", got)
	}
}

func TestWritersOfOneLineQueueUp(t *testing.T) {
	s := described(16)
	var l line
	s.take(&l, 0, true, 0)
	if first, second := s.use(&l, 1, 8, true, 0), s.use(&l, 1, 0, true, 0); first != 200 || second != 400 {
		t.Errorf("two writers at once take %v and %v", first, second)
	}
}

func TestMemoryDeliversNoMoreThanItsBandwidth(t *testing.T) {
	s, now := described(16), 0.0
	for range 10_000 {
		now += s.waitForBandwidth(1000, now)
	}
	if rate := 1e7 / now; rate < 2 || rate > 2.01 {
		t.Errorf("two sockets deliver %v bytes a nanosecond", rate)
	}
}

// A loop that is slept through must end about when it would have.
func TestABoundedSpinLastsItsTurns(t *testing.T) {
	for _, op := range []step.Op{step.Load, step.Swap} {
		for _, spin := range []struct {
			turns    int64
			declared bool
		}{{20, false}, {1000, false}, {20, true}, {500, true}, {5000, true}} {
			s := NewCores(&Model{Pause: 10})
			s.Place(2, topology.Topology.CoresFirst)
			if spin.declared {
				s.CountTurns(int(spin.turns))
			}
			var words [2]struct {
				word uint64
				_    [raw.Line]byte
			}
			s.Parallel(2, func(worker int) {
				for range spin.turns {
					s.Step(step.Step{Op: op, Addr: raw.Addr(&words[worker].word)})
					s.Step(step.Step{Op: step.Pause})
				}
			}, nil)
			if s.Now() < 10*spin.turns || s.Now() > 20*spin.turns {
				t.Errorf("operation %d, %+v: turns of 10 ns took %d ns", op, spin, s.Now())
			}
		}
	}
}
