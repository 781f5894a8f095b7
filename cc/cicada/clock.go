package cicada

import (
	"github.com/contend-db/contend/cc/versions"
	"github.com/contend-db/contend/core"
)

// A timeline keeps the snapshot's timestamp, the paper's min_wts, below that of every running and
// future writer.
//
// A writer announces a lower bound, and then picks a timestamp above the fence. A refresh raises the
// fence, and then looks at the bounds. So it either sees a writer, or that writer is after the fence.
// Each worker writes only its own bound, and one worker writes the other two words at each interval.
type timeline struct {
	// bounds has, by worker, a lower bound on its running writer's timestamp. Between writers it
	// has the last one's timestamp, with the idle bit.
	bounds core.Words
	fence  core.Word
	stable core.Word // the snapshot's timestamp
	// interval is the least time between refreshes, as a difference of timestamps.
	interval uint64
}

// idle makes a bound later than any timestamp.
const idle = 1 << 63

// refreshInterval is in nanoseconds. A refresh costs every worker some cache misses, and an older
// snapshot costs longer chains. The authors' is 10 µs or more.
const refreshInterval = 30_000

func newTimeline(env core.Env) *timeline {
	shared := env.PaddedWords(2).Named("cicada's fence and snapshot")
	return &timeline{
		bounds: env.PaddedWords(env.Workers()).Named("cicada's timestamps of running writers"),
		fence:  shared.At(0), stable: shared.At(1),
		interval: uint64(env.Spins(refreshInterval)) << clockShift, // so that short schedules refresh too
	}
}

// catchUp moves the snapshot past every commit, at a quiet point. An older one could miss a
// version: the runtime has dropped the deleted rows, and their chains with them.
func (t *timeline) catchUp(core.Worker) {
	latest := t.fence.Load()
	for worker := range t.bounds.Len() {
		latest = max(latest, t.bounds.At(worker).Load()&^idle)
	}
	t.fence.Store(latest)
	t.stable.Store(latest)
}

// A clock gives one worker its timestamps.
type clock struct {
	*timeline
	worker core.Worker
	bound  core.Word
	last   uint64 // the timestamp of its last writer
}

func (t *timeline) clock(w core.Worker) clock {
	c := clock{timeline: t, worker: w, bound: t.bounds.At(w.ID())}
	c.endWriting()
	return c
}

func (c *clock) now() uint64 { return uint64(c.worker.Now()) << clockShift }

// beginWriting returns a new timestamp, which no snapshot reaches until endWriting.
func (c *clock) beginWriting() uint64 {
	bound := max(c.now(), c.last)
	c.bound.Store(bound)
	tick := max(bound, c.fence.Load())>>clockShift + 1
	c.last = tick<<clockShift | uint64(c.worker.ID())<<idShift
	return c.last
}

func (c *clock) endWriting() { c.bound.Store(c.last | idle) }

// snapshot returns a timestamp at or before which nobody can write any more. It never goes back.
// The pool calls it too, so it advances in a run that has no read-only transactions.
func (c *clock) snapshot() uint64 {
	if now, fence := c.now(), c.fence.Load(); now >= fence+c.interval && c.fence.CompareAndSwap(fence, now) {
		earliest := now
		for worker := range c.bounds.Len() {
			earliest = min(earliest, c.bounds.At(worker).Load())
		}
		versions.Raise(c.stable, earliest)
	}
	return c.stable.Load()
}
