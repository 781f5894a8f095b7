package feed

import (
	"math/bits"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// Lanes deals the transactions of a round out to the workers. It knows them by their
// offsets from the round's first position.
//
// One counter for all workers would be a cache line that every core writes. So the offsets
// are split into lanes, each with a counter of its own, and every worker has a lane. Lanes
// take turns in short stripes: with two lanes and stripes of 4, lane 0 has offsets 0 to 3,
// lane 1 has 4 to 7, lane 0 has 8 to 11, and so on.
//
// A slow worker's lane would fall ever further behind. So each time a worker claims, it
// also looks at one other lane, and claims from that one if it lags. The stream therefore
// runs nearly in order, and all workers finish together.
//
// When a round is stopped early, its lanes have reached slightly different offsets. Level
// then ends the round at the furthest of them, and the workers run what is left below it.
// So a round always runs a prefix of its transactions, with no holes.
//
// With affinity a lane holds the transactions of certain partitions, and nobody claims
// from another worker's lane.
type Lanes struct {
	counters core.Words // by lane: how many of its transactions have been claimed
	lengths  []int64    // by lane: how many it has in this round
	workers  int

	stripeBits int
	homes      *homes // nil without affinity
	mostClaim  int64
}

const (
	maxStripeBits = 4
	maxClaim      = 64
	// A claim should last about this long. A shorter one costs more, and a longer one
	// leaves the other workers idle at the end of a round.
	claimTime = int64(100 * time.Microsecond)
	// maxLooks is how many other lanes a worker tries once its own is empty. It need not
	// try them all, since each lane's own worker empties it in any case.
	maxLooks = 8
)

// NewLanes returns one lane for each counter, which must be on cache lines of their own.
// There must be no more lanes than workers. With affinity, partition p is in lane p modulo
// the lanes.
func NewLanes(stream *Stream, counters core.Words, workers int, affinity bool) *Lanes {
	l := &Lanes{counters: counters, lengths: make([]int64, counters.Len()), workers: workers}
	l.mostClaim = max(min(maxClaim, int64(2048/stream.accesses)), 1)
	if affinity {
		l.homes = &homes{stream: stream, starts: make([]int, counters.Len())}
	}
	return l
}

// Len is the number of lanes.
func (l *Lanes) Len() int { return len(l.lengths) }

// Prepare must follow each filling of the stream's pool. It can take long.
func (l *Lanes) Prepare() error {
	return guard.Call(func() error {
		if l.homes != nil {
			l.homes.sort()
		}
		return nil
	})
}

// Begin starts a round of n transactions from a position on.
func (l *Lanes) Begin(position, n int64) {
	l.counters.Clear(0, l.counters.Len())
	// A lane has at least 16 stripes, unless stripes are single transactions.
	l.stripeBits = min(bits.Len64(uint64(n)/uint64(32*len(l.lengths))), maxStripeBits)
	if l.homes != nil {
		l.homes.begin(position)
	}
	l.endAt(n)
}

// endAt gives each lane its offsets below n.
func (l *Lanes) endAt(n int64) {
	stripe := int64(1) << l.stripeBits
	turn := stripe * int64(len(l.lengths)) // one stripe of every lane
	for lane := range l.lengths {
		if l.homes != nil {
			l.lengths[lane] = l.homes.countBelow(lane, n)
		} else {
			l.lengths[lane] = n/turn*stripe + min(max(n%turn-int64(lane)*stripe, 0), stripe)
		}
	}
}

// offset returns the i-th offset of a lane.
func (l *Lanes) offset(lane int, i int64) int64 {
	if l.homes != nil {
		return l.homes.offset(lane, i)
	}
	stripe, within := i>>l.stripeBits, i&(1<<l.stripeBits-1)
	return (stripe*int64(len(l.lengths))+int64(lane))<<l.stripeBits + within
}

// Level ends the round after the furthest transaction that has been claimed, and returns
// its length, which is at least 1. unclaimed says that workers must run it again to
// finish it. No worker may be claiming.
func (l *Lanes) Level() (n int64, unclaimed bool) {
	n = 1
	for lane, length := range l.lengths {
		if claimed := min(int64(*l.counters.At(lane).P), length); claimed > 0 {
			n = max(n, l.offset(lane, claimed-1)+1)
		}
	}
	l.endAt(n)
	for lane, length := range l.lengths {
		unclaimed = unclaimed || int64(*l.counters.At(lane).P) < length
	}
	return n, unclaimed
}

// A Claimer is one worker's access to the lanes.
type Claimer struct {
	lanes     *Lanes
	own       int
	looks     int   // at other lanes, so far
	size      int64 // of a claim, unless the round is nearly over
	claimedAt int64
	offsets   [maxClaim]int32
}

// Claimer returns a worker's access to the lanes.
func (l *Lanes) Claimer(worker int) Claimer {
	return Claimer{lanes: l, own: worker % len(l.lengths), size: 1}
}

// Claim returns the offsets of the worker's next transactions, which are valid until its
// next call. It returns none if the worker has no more to do in this round.
//
// now is the time. In an open loop, arrived is about how many of a lane's
// transactions have arrived. ahead says that the worker has others to run first. It
// then gets none of the last few, which an idle worker could start sooner.
func (c *Claimer) Claim(now, arrived int64, ahead bool) []int32 {
	l := c.lanes
	for {
		lane, claimed := c.pickLane()
		length := l.lengths[lane]
		if claimed >= length {
			return nil
		}
		// Claims shrink toward the end, so that all workers finish together.
		share := (min(length, arrived) - claimed) * int64(len(l.lengths)) / int64(4*l.workers)
		if ahead && share < 1 {
			return nil
		}
		c.adaptSize(now)
		n := max(min(c.size, share), 1)
		first := int64(l.counters.At(lane).Add(n)) - n
		offsets := c.offsets[:0]
		for i := first; i < min(first+n, length); i++ {
			offsets = append(offsets, int32(l.offset(lane, i)))
		}
		if len(offsets) > 0 {
			return offsets
		}
	}
}

// peek reads a lane's counter. Only the balance between workers depends on what it finds, so
// it is a note and not a step.
func (l *Lanes) peek(lane int) int64 {
	counter := l.counters.At(lane)
	counter.Hook.Tell(step.Step{Op: step.Load, Addr: raw.Addr(counter.P)})
	return int64(atomic.LoadUint64(counter.P))
}

// pickLane returns the lane to claim from, and how many of its transactions are claimed.
func (c *Claimer) pickLane() (lane int, claimed int64) {
	l := c.lanes
	claimed = l.peek(c.own)
	if l.homes != nil {
		return c.own, claimed
	}
	others := len(l.lengths) - 1
	ownEmpty := claimed >= l.lengths[c.own]
	for range min(others, maxLooks) {
		other := (c.own + 1 + c.looks%others) % len(l.lengths)
		c.looks++
		theirs := l.peek(other)
		if theirs < l.lengths[other] && (ownEmpty || theirs+c.size < claimed) {
			return other, theirs
		}
		if !ownEmpty {
			break
		}
	}
	return c.own, claimed
}

// adaptSize doubles or halves the size of a claim, by how long the last one took.
func (c *Claimer) adaptSize(now int64) {
	switch took := now - c.claimedAt; {
	case took < claimTime/2:
		c.size = min(2*c.size, c.lanes.mostClaim)
	case took > 2*claimTime:
		c.size = max(c.size/2, 1)
	}
	c.claimedAt = now
}
