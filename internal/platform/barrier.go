package platform

import (
	"sync/atomic"

	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// A barrier is the goroutines of a real run's workers. Worker 0 hands a job to all of them,
// takes part itself, and waits until all are done.
//
// A batch has a dozen such barriers, so they must stay cheap on hundreds of cores. The
// workers form a tree, in which each has up to four children. The start of a job passes
// down the tree and its end passes up, so a worker signals only its parent and children.
type barrier struct {
	members []member
	spins   int // before a waiting worker sleeps

	// Worker 0 sets these before it starts a job. A nil job ends the goroutines.
	job    func(worker int)
	gather func(parent, child int)
	jobs   uint64
}

type member struct{ start, done signal }

// newBarrier starts the goroutines of workers 1 and up.
func newBarrier(workers, spins int) *barrier {
	t := &barrier{members: make([]member, workers), spins: spins}
	for id := 1; id < workers; id++ {
		m := &t.members[id]
		m.start.wake, m.done.wake = make(chan struct{}, 1), make(chan struct{}, 1)
		go func() {
			for n, more := uint64(1), true; more; n++ {
				m.start.await(n, spins)
				more = t.job != nil
				t.runSubtree(id, n)
				m.done.post(n)
			}
		}()
	}
	return t
}

// run runs job on every worker. Unless gather is nil, each worker then calls it for each of
// its children, once that child has gathered its own.
func (t *barrier) run(job func(worker int), gather func(parent, child int)) {
	t.job, t.gather = job, gather
	t.jobs++
	t.runSubtree(0, t.jobs)
}

func (t *barrier) stop() { t.run(nil, nil) }

// runSubtree runs the n-th job on a worker and on all below it.
func (t *barrier) runSubtree(id int, n uint64) {
	first := id*step.BarrierFanOut + 1
	end := min(first+step.BarrierFanOut, len(t.members))
	for child := first; child < end; child++ {
		t.members[child].start.post(n)
	}
	if t.job != nil {
		t.job(id)
	}
	for child := first; child < end; child++ {
		t.members[child].done.await(n, t.spins)
		if t.gather != nil {
			t.gather(id, child)
		}
	}
}

// A signal is a rising number that one goroutine posts and one awaits.
//
// The waiter sets sleeping and then looks at the value. The poster sets the value and then
// looks at sleeping. So at least one of them sees the other, and no wake-up is lost.
// Whoever clears sleeping decides whether a wake-up is sent.
//
// Both set with a swap where a store would do. Under QEMU on an x86 host, an arm64 store and the
// load after it seem able to change places: with stores, wake-ups get lost there. On x86 the two
// are the same instruction.
type signal struct {
	value    atomic.Uint64
	sleeping atomic.Bool
	wake     chan struct{}
	_        [2*raw.Line - 24]byte
}

func (s *signal) post(n uint64) {
	s.value.Swap(n)
	if s.sleeping.Load() && s.sleeping.CompareAndSwap(true, false) {
		s.wake <- struct{}{}
	}
}

func (s *signal) await(n uint64, spins int) {
	for turn := 0; s.value.Load() < n; turn++ {
		if turn < spins {
			raw.Relax()
			continue
		}
		s.sleeping.Swap(true)
		if s.value.Load() < n || !s.sleeping.CompareAndSwap(true, false) {
			<-s.wake
		}
	}
}
