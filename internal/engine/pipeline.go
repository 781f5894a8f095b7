package engine

import (
	"slices"
	"sync/atomic"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
)

// A round is the work that the leader has laid out for all workers: a stretch of
// the stream, or one phase of a plan.
type round struct {
	base     int64     // the stream position that offsets count from
	units    int64     // how many offsets, or queues, there are to claim
	queues   [][]int32 // of offsets; nil for a plain stretch
	until    int64     // a stretch that has begun is claimed from no more after this time
	admitted int64     // when the batch was formed
	bare     bool
	next     core.Word   // the first unclaimed unit
	cut      atomic.Bool // someone wants a quiet point soon
}

// A job is a transaction on its way through a worker.
type job struct {
	request  *workload.Request
	declared []core.Access
	places   []index.Hint // of the first declared rows, until they are resolved
	rows     []core.Row
	offset   int32
	admitted int64
	scratch  []core.Access // holds declared after a reconnaissance
}

// A pipeline hides cache misses, which dominate a transaction's time. One burst of
// prefetches asks for a transaction's rows, the next one's index slots and a later
// one's request.
type pipeline struct {
	ring      [4]job
	queue     []int32 // what is left of the claimed queue
	at, end   int64   // or of the claimed offsets
	exhausted bool
	hints     raw.Hints
}

// Rows are asked for as late as possible, since another core may take a hot one back
// before it is used. But with fewer accesses than this, a burst is over before its
// first line arrives, so it goes out one transaction ahead.
const shortTransaction = 8

// work runs the worker's share of the round.
func (w *worker) work() {
	r := &w.e.round
	w.use(r.bare)
	w.exhausted, w.clock = false, w.e.now()
	began := w.clock
	const size = uint(len(w.ring))
	// Counts of the jobs that have passed each stage.
	var taken, indexed, resolved, done uint
	var lead uint
	if w.e.config.Stream.accesses < shortTransaction {
		lead = 1
	}
	for {
		for taken-done < size && w.take(&w.ring[taken%size], taken > done) {
			taken++
		}
		if taken == done {
			w.busyFor += w.e.now() - began
			return
		}
		if w.countdown--; w.countdown < 0 {
			w.startTiming()
		}
		for ; resolved < min(done+lead+1, taken); resolved++ {
			w.resolveRows(&w.ring[resolved%size])
		}
		if w.timing { // the rows are not the index's cost
			w.turnTo(working)
			w.hints.Issue()
			w.turnTo(indexing)
		}
		for indexed = max(indexed, resolved); indexed < min(done+lead+2, taken); indexed++ {
			w.prefetchIndex(&w.ring[indexed%size])
		}
		w.hints.Issue()
		w.lap(working)
		if w.execute(&w.ring[done%size]); w.timing {
			w.stopTiming()
		}
		done++
	}
}

// use picks the protocol for the coming transactions.
func (w *worker) use(bare bool) {
	w.protocol, w.strict = w.guarded, w.e.instance.Declared
	if bare {
		w.protocol, w.strict = w.bare, true
	}
}

// take fills in the worker's next job, if it has one. ahead says that the worker
// has other jobs to run first.
func (w *worker) take(j *job, ahead bool) bool {
	r := &w.e.round
	for w.at == w.end && len(w.queue) == 0 {
		if !w.claim(ahead) {
			return false
		}
	}
	if r.queues == nil {
		j.offset = int32(w.at)
		w.at++
		j.request = w.e.config.Stream.at(r.base + int64(j.offset))
		j.declared, j.admitted = j.request.Accesses, unadmitted
	} else {
		j.offset, w.queue = w.queue[0], w.queue[1:]
		j.request = w.e.config.Stream.at(r.base + int64(j.offset))
		j.declared, j.admitted = w.e.planning.batch.Txns[j.offset], r.admitted
		if len(w.queue) > 0 {
			w.hints.Add(raw.Addr(w.e.config.Stream.at(r.base + int64(w.queue[0]))))
		}
	}
	if w.e.pace.gap > 0 {
		j.admitted = w.e.pace.arrival(r.base + int64(j.offset))
	}
	if len(j.declared) > 0 {
		w.hints.AddSpan(raw.Addr(&j.declared[0]), 8*len(j.declared), false)
	}
	if args := j.request.Args; len(args) > 0 {
		w.hints.AddSpan(raw.Addr(&args[0]), 8*len(args), false)
	}
	return true
}

// claim takes more of the round: large pieces while much is left, so that the
// shared counter stays cold, and small ones at the end, so that all finish
// together. Near the end it takes nothing ahead that an idle worker could run.
func (w *worker) claim(ahead bool) bool {
	r := &w.e.round
	if !w.exhausted && w.mustGiveWay() {
		if ahead {
			return false
		}
		w.giveWay()
	}
	if w.exhausted || r.queues == nil && (w.clock >= r.until && atomic.LoadUint64(r.next.P) > 0 || r.cut.Load()) {
		return false
	}
	due := r.units
	if w.e.pace.gap > 0 && r.queues == nil {
		due = min(due, w.e.pace.arrived(r.base, w.clock))
	}
	share := (due - int64(atomic.LoadUint64(r.next.P))) / int64(4*len(w.e.workers))
	if ahead && share < 1 {
		return false
	}
	n := int64(1)
	if r.queues == nil {
		n = max(min(share, 64, int64(2048/w.e.config.Stream.accesses)), 1)
	}
	first := int64(r.next.Add(n)) - n
	switch {
	case first >= r.units:
		w.exhausted = true
	case r.queues == nil:
		w.at, w.end = first, min(first+n, r.units)
	default:
		w.queue = r.queues[first]
	}
	return !w.exhausted
}

// lookAhead bounds the prefetching for one transaction. More would only push its
// own first rows out of the cache.
const lookAhead = 256

func (w *worker) prefetchIndex(j *job) {
	declared := j.declared[:min(len(j.declared), lookAhead)]
	places := slices.Grow(j.places[:0], len(declared))[:len(declared)]
	for i, a := range declared {
		places[i] = w.tables[a.Key().Table()].index.Hint(a.Key().ID())
		w.hints.Add(places[i].Addr())
	}
	j.places = places
}

func (w *worker) resolveRows(j *job) {
	rows := slices.Grow(j.rows[:0], len(j.declared))[:len(j.declared)]
	for i, a := range j.declared {
		key := a.Key()
		var ref raw.Ref
		if i < len(j.places) {
			ref = j.places[i].Get(key.ID())
		}
		var row raw.Row
		var created bool
		if ref != 0 {
			row = w.tables[key.Table()].slab.Row(ref, uint64(key))
		} else if row, created = w.resolve(key); created {
			w.vacant = append(w.vacant, key)
		}
		if i < lookAhead {
			w.hints.AddRow(row, a.Writes())
		}
		row.Use = uint64(i) << 1
		rows[i] = core.Row(row)
	}
	j.rows, j.places = rows, j.places[:0]
	if w.e.priced {
		for i, a := range j.declared {
			w.priceLookup(raw.Row(rows[i]), a.Writes(), false)
		}
	}
}
