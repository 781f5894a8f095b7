package sim

import (
	"testing"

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

// use returns how long a worker takes to get a line, its queue included.
func (m *memory) use(l *line, id int, write bool, now float64) float64 {
	return m.take(&l.copies, &l.freeAt, id, write, now).time(1)
}

func TestATransferIsPricedByDistance(t *testing.T) {
	s := described(16)
	for writer, want := range map[int]float64{0: 0, 1: 5, 2: 20, 4: 100, 8: 200} {
		var l line
		s.use(&l, writer, true, 0)
		if got := s.use(&l, 0, false, 0); got != want {
			t.Errorf("a line from worker %d takes %v, want %v", writer, got, want)
		}
	}
}

func TestSharersAreExactPastSixtyFourWorkers(t *testing.T) {
	s := described(200) // on 25 sockets
	var l line
	for _, reader := range []int{2, 66, 130} {
		s.use(&l, reader, false, 0)
	}
	if again, neighbour := s.use(&l, 130, false, 1e6), s.use(&l, 128, false, 1e6); again != 0 || neighbour != 20 {
		t.Errorf("a sharer takes %v to read again, and its neighbour %v", again, neighbour)
	}
	if got := s.use(&l, 2, true, 2e6); got != 200+3*overlapped*20 {
		t.Errorf("invalidating three other copies takes %v", got)
	}
}

func TestWritersOfOneLineQueueUp(t *testing.T) {
	s := described(16)
	var l line
	s.use(&l, 0, true, 0)
	if first, second := s.use(&l, 8, true, 0), s.use(&l, 0, true, 0); first != 200 || second != 400 {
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
