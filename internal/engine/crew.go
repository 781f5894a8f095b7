package engine

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/batch"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/platform"
)

// A crew is all the workers, as the leader sees them. It runs one round at a time on them, and
// does the work of the quiet points in between.
type crew struct {
	parts
	workers []*worker

	// recovered is where a store had left off, or zero.
	recovered epoch.Progress
	position  int64 // in the stream, of the next measured transaction
	age       int64 // the time of the windows that are over
	recorded  int   // accesses in the history, as of the last quiet point
	setAside  []job
	keptOrder bool // for Stats
	// turns lists the protocols that have run since their QuietPoint, in order, by number or as
	// noProtocol.
	turns []int
}

// hire makes the workers.
func (c *crew) hire() error {
	for _, sum := range []*platform.Sum{&c.stale, &c.absent, &c.pending, &c.busy, &c.waiting, &c.idle} {
		*sum = c.team.NewSum()
	}
	if c.protocols.Planner != nil {
		c.batches = batch.New(batch.Config{
			Team: c.team, Protocols: c.protocols, Stream: c.config.Stream, Size: c.config.Batch, Strict: c.config.Record,
			Executor: batch.Executor{Reserve: c.reserve, Reconnoitre: c.reconnoitre, RunPhase: c.runPhase, Decide: c.decide, RunStale: c.runStale},
		})
	}
	retriers := c.config.Policy.Retriers(c.config.Workers)
	var first *meter.Counts
	for i := range retriers {
		w := &worker{run: &c.parts, retrier: &retriers[i]}
		c.team.Join(&w.Worker, func() { w.setUp(first) })
		c.workers = append(c.workers, w)
		first = &c.workers[0].counts
	}
	return nil
}

// setLanes deals a window's transactions out as the policy says.
func (c *crew) setLanes(openLoop bool) {
	lanes, affinity := len(c.workers), c.config.Policy.Affinity && (c.batches == nil || c.batches.Paced())
	switch {
	case c.config.Stream.Dealt():
		affinity = true
	case affinity:
		lanes = min(lanes, c.config.Stream.Schema().Partitions)
	case openLoop:
		lanes = 1 // arrivals form one queue, so that none waits while a worker is idle
	default:
		lanes = c.team.Threads // the lane of a worker with no thread would only lag
	}
	if c.round.lanes != nil && c.round.lanes.Len() == lanes {
		return
	}
	counters := c.protocols.Words(lanes, true).Named("the runtime's counters of claimed transactions")
	if c.config.Stream.Dealt() {
		counters.Hook = nil // each is one worker's own, so a claim is no step
	}
	c.round.lanes = feed.NewLanes(c.config.Stream, counters, len(c.workers), affinity)
	for _, w := range c.workers {
		w.claimer = c.round.lanes.Claimer(w.ID())
	}
}

// runPlainRound runs up to n transactions from base on, and returns how many.
func (c *crew) runPlainRound(base, n, deadline int64) int64 {
	c.round.beginPlain(base, n, deadline)
	c.runRound("execute")
	if n, c.round.mustEnd = c.round.lanes.Level(); c.round.mustEnd {
		c.runRound("execute")
	}
	c.runAlone(c.gatherStale())
	return n
}

func (c *crew) runRound(name string) {
	c.team.Parallel(name, "", func(id int) { c.workers[id].runRound() })
}

// runBatch plans and runs n transactions from base on. The next five methods are its batch.Executor.
func (c *crew) runBatch(base, n int64) {
	c.round.base, c.round.planned, c.round.admitted = base, true, c.team.Clock.Now()
	c.batches.Run(base, int(n))
}

func (c *crew) reserve(id int, declared []core.Access) {
	for _, a := range declared {
		if c.tables.Tables[a.Key().Table()].Scanned {
			c.workers[id].client.LookUpDeclared(a.Key(), false)
		}
	}
}

func (c *crew) reconnoitre(id int, req *workload.Request, out []core.Access) []core.Access {
	w := c.workers[id]
	w.useControl(true)
	w.attempt.Txn.Attempt = 0
	return w.attempt.Reconnoitre(req, out)
}

func (c *crew) runPhase(phase core.Phase) (pending bool) {
	c.round.bare, c.round.ordered = phase.Bare, !phase.Teams && !phase.Unordered
	c.keptOrder = c.keptOrder || c.round.ordered && !phase.Bare && c.config.Policy.AbortBuffer > 1
	c.takeTurn(phase.Bare)
	if c.round.dispatched = phase.Dispatched; phase.Dispatched {
		c.team.Parallel(phase.Name, "", func(id int) { c.workers[id].runDispatched() })
	} else {
		c.runRound(phase.Name)
	}
	return c.team.Total(c.pending) > 0
}

const noProtocol = -1

// takeTurn precedes each part of a batch. A protocol that resumes has missed the writes in
// between, so it gets a QuietPoint first.
func (c *crew) takeTurn(bare bool) {
	turn := c.protocols.Number
	if bare {
		turn = noProtocol
	}
	if n := len(c.turns); n > 0 && c.turns[n-1] == turn {
		return
	}
	if !bare && slices.Contains(c.turns, turn) {
		c.tellProtocols()
	}
	c.turns = append(c.turns, turn)
}

// tellProtocols calls each protocol's QuietPoint.
func (c *crew) tellProtocols() {
	c.protocols.QuietPoint(c.workers[0])
	c.turns = c.turns[:0]
}

func (c *crew) decide() {
	c.team.Parallel(batch.DecidePhase, "", func(id int) { c.workers[id].decidePending() })
}

// runStale runs stale jobs under the protocol if that needs no declarations and claims no order,
// and otherwise alone.
func (c *crew) runStale() bool {
	jobs := c.gatherStale()
	if len(jobs) == 0 || c.protocols.Running.Declared || c.config.Protocol.InOrder {
		c.runAlone(jobs)
		return len(jobs) > 0
	}
	c.takeTurn(false)
	c.team.Parallel(batch.StalePhase, "", func(id int) {
		w := c.workers[id]
		w.useControl(false)
		w.now = c.team.Clock.Now()
		for i := id; i < len(jobs); i += len(c.workers) {
			w.rerun(jobs[i])
		}
	})
	return true
}

// gatherStale collects the jobs that the workers have set aside, in order of arrival.
func (c *crew) gatherStale() []job {
	c.setAside = c.setAside[:0]
	if c.team.Total(c.stale) > 0 {
		for _, w := range c.workers {
			c.setAside, w.stale = append(c.setAside, w.stale...), w.stale[:0]
		}
		slices.SortFunc(c.setAside, func(a, b job) int { return cmp.Compare(a.offset, b.offset) })
	}
	return c.setAside
}

// runAlone runs jobs one after another with nothing else running, which cannot fail to
// make progress.
func (c *crew) runAlone(jobs []job) {
	if len(jobs) == 0 {
		return
	}
	c.takeTurn(true)
	c.team.Parallel(batch.StalePhase, "", func(id int) {
		if w := c.workers[id]; id == 0 {
			w.useControl(true)
			w.counts.Alone += int64(len(jobs))
			for _, j := range jobs {
				w.rerun(j)
			}
		}
	})
}

// quietPoint does the work that needs no transaction to be running.
func (c *crew) quietPoint() {
	c.team.Label("reclaim", "")
	c.reclaimStep(func(w *worker) { w.client.FindAbsent() })
	c.reclaimStep(func(w *worker) {
		if w.log != nil {
			w.client.Reclaim(w.log.Bury)
		} else {
			w.client.Reclaim(nil)
		}
	})
	if c.tables.GrowthDue() {
		c.team.Chore("grow", func(int) { c.tables.Grow() })
	}
	c.tables.Trim()
	c.tellProtocols()
	c.workers[0].Progress()
	if c.epochs != nil && c.epochs.Due() {
		c.closeEpoch()
	}
	if c.history != nil {
		c.recorded = c.history.EndRound()
	}
}

// reclaimStep has all workers take a step of reclaiming, if any has absent rows.
func (c *crew) reclaimStep(step func(*worker)) {
	if c.team.Total(c.absent) > 0 {
		c.team.Chore("reclaim", func(id int) {
			w := c.workers[id]
			step(w)
			w.Report(c.absent, int64(w.client.Absent()))
		})
	}
}

// closeEpoch needs a quiet point.
func (c *crew) closeEpoch() {
	c.team.Unwatched(func() error { return c.epochs.Close(c.Progress()) })
}

// Progress returns the state of a durable run's data, at a quiet point.
func (c *crew) Progress() epoch.Progress {
	return epoch.Progress{Position: c.position, Commits: c.recovered.Commits + c.epochs.Commits(), Tallies: c.tallies()}
}

// tallies sums what committed transactions have passed to DB.Tally.
func (c *crew) tallies() []int64 {
	sums := make([]int64, c.tables.Schema.Tallies)
	copy(sums, c.recovered.Tallies)
	for _, w := range c.workers {
		for i, n := range w.attempt.Tallies {
			sums[i] += n
		}
	}
	return sums
}
