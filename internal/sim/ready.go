package sim

import (
	"math"

	limits "github.com/contend-db/contend/core"
)

// A tournament finds the earliest of the workers that are ready to run. It is a binary tree
// with a leaf for each worker, and each other node has the earlier of its two children. Unlike a
// heap it takes no branch that depends on a clock, and the host mispredicts half of those.
type tournament []turn

// A turn is a worker's clock, with the worker's number in place of its lowest bits. Turns
// compare as whole numbers, since floats that are not negative do.
type turn uint64

const (
	workerMask = 1<<limits.WorkerBits - 1
	// notReady is an infinite clock.
	notReady turn = 0x7ff << 52
)

func turnAt(clock float64, id int) turn { return turn(math.Float64bits(clock))&^workerMask | turn(id) }

func (t turn) worker() int    { return int(t & workerMask) }
func (t turn) clock() float64 { return math.Float64frombits(uint64(t)) }

func newTournament(workers int) tournament {
	t := make(tournament, 2*workers)
	for i := range t {
		t[i] = notReady
	}
	return t
}

func (t tournament) first() turn { return t[1] }

func (t tournament) set(id int, earliest turn) {
	node := uint(len(t)/2 + id)
	for ; node > 1; node /= 2 {
		t[node] = earliest
		earliest = min(earliest, t[node^1])
	}
	t[1] = earliest
}

// pop takes the earliest worker out.
func (t tournament) pop() int {
	id := t.first().worker()
	t.set(id, notReady)
	return id
}
