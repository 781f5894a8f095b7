package engine

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// An activity is a part of the workers' time.
type activity int

const (
	working     activity = iota // procedures, the runtime, and fetching rows
	indexing                    // look-ups, inserts and range searches
	controlling                 // inside the protocol
	waiting                     // in Pause, in back-off, at barriers, for the disk
	wasted                      // on attempts that aborted
	analysing                   // planning and reconnaissance
	idling                      // for arrivals
	activities
)

var activityNames = [activities]string{"useful work", "index", "concurrency control", "waiting", "aborted work", "planning", "idle"}

// sampleEvery is how seldom a transaction is timed. It reads the clock twice for
// each access, which would double the time of them all.
const sampleEvery = 509

// A stopwatch splits the time of a worker's sampled transactions.
type stopwatch struct {
	timing    bool
	countdown int
	doing     activity
	since     int64
	reads     int64 // of the clock, in this transaction
	spent     [activities]int64
	timed     timed

	// A sampled transaction takes longer, and so meets more conflicts. Waits are
	// therefore measured on all of them, and aborts are counted.
	samples, sampledAborts      int64
	busyFor, idleFor, waitedFor int64
}

// calibrate measures what the stopwatch adds to an interval, and one spin.
func (e *Engine) calibrate() {
	var empty core.Protocol = &timed{new(core.InPlace), &worker{e: e}}
	e.tare = e.costOf(func() { _ = empty.Begin(nil) }) / 2 // it cannot fail
	e.spinCost = e.costOf(raw.Relax)
}

// costOf is the time that a short call takes.
func (e *Engine) costOf(call func()) int64 {
	var costs [15]int64
	for i := range costs {
		began := e.now()
		for range 32 {
			call()
		}
		costs[i] = (e.now() - began) / 32
	}
	slices.Sort(costs[:])
	return costs[len(costs)/2]
}

// wait accounts for a call that takes long enough to be timed every time.
func (w *worker) wait(call func()) {
	was, began := w.lap(waiting), w.e.now()
	call()
	w.waitedFor += w.e.now() - began
	w.lap(was)
}

// turnTo starts an activity, and returns the one that it ends.
func (w *worker) turnTo(next activity) activity {
	now, was := w.e.now(), w.doing
	if w.spent[was] += now - w.since; was != waiting { // a wait is no shorter unwatched
		w.spent[was] -= w.e.tare
		w.reads++
	}
	w.doing, w.since = next, now
	return was
}

// lap is turnTo for code that runs whether or not the transaction is sampled.
func (w *worker) lap(next activity) activity {
	if w.timing {
		return w.turnTo(next)
	}
	return next
}

func (w *worker) startTiming() {
	if w.countdown = sampleEvery; w.e.hook != nil {
		if !w.e.priced {
			return
		}
		w.countdown = 0 // a virtual clock costs nothing to read
	}
	w.samples++
	w.timed = timed{w.protocol, w}
	w.protocol, w.timing, w.doing, w.reads, w.since = &w.timed, true, indexing, 0, w.e.now()
}

func (w *worker) stopTiming() {
	w.turnTo(working)
	w.protocol, w.timing, w.reads = w.timed.Protocol, false, 0
}

// waste moves what an attempt has spent to the aborted work.
func (w *worker) waste(before *[activities]int64) {
	w.turnTo(working)
	w.sampledAborts++
	for a := range waiting {
		w.spent[wasted] += w.spent[a] - before[a]
		w.spent[a] = before[a]
	}
}

// timed wraps the protocol for a sampled transaction.
type timed struct {
	core.Protocol
	w *worker
}

func (t *timed) Begin(txn *core.Txn) error {
	defer t.w.turnTo(t.w.turnTo(controlling))
	return t.Protocol.Begin(txn)
}

func (t *timed) Read(row core.Row) ([]byte, error) {
	defer t.w.turnTo(t.w.turnTo(controlling))
	return t.Protocol.Read(row)
}

func (t *timed) Write(row core.Row) ([]byte, error) {
	defer t.w.turnTo(t.w.turnTo(controlling))
	return t.Protocol.Write(row)
}

func (t *timed) Commit() error {
	defer t.w.turnTo(t.w.turnTo(controlling))
	return t.Protocol.Commit()
}

func (t *timed) Validate() error { return validate(t.Protocol) }

// breakdown splits the window's time, as an average over the workers. The samples
// share out the time that workers spent on transactions without waiting.
func (e *Engine) breakdown(l *leader, all *Outcomes) (t Timings) {
	var spent [activities]float64
	var sampled, busy, idle, samples, aborts float64
	for _, w := range e.workers {
		for a, n := range w.spent {
			spent[a] += float64(n)
		}
		busy, idle = busy+float64(max(w.busyFor-w.idleFor-w.waitedFor, 0)), idle+float64(w.idleFor)
		samples, aborts = samples+float64(w.samples), aborts+float64(w.sampledAborts)
	}
	if spent[idling], spent[waiting] = 0, 0; aborts > 0 {
		spent[wasted] *= float64(all.Aborts) / float64(max(all.Commits+all.Rollbacks, 1)) / (aborts / samples)
	}
	for a := range spent {
		spent[a] = max(spent[a], 0)
		sampled += spent[a]
	}
	if sampled == 0 {
		return nil
	}
	workers := float64(len(e.workers))
	for a := range spent {
		spent[a] *= busy / workers / sampled
	}
	var planning time.Duration
	if phases := e.planning.stats.Phases; len(phases) > 0 {
		planning = phases[0].Time
	}
	spent[analysing] += float64(planning)
	spent[idling] = idle/workers + float64(l.idle)
	spent[waiting] = max(float64(l.elapsed)-busy/workers-float64(planning)-spent[idling], 0)
	for a, name := range activityNames {
		t.add(name, int64(spent[a]))
	}
	return t
}

// A HotKey is a row and the aborts that it caused.
type HotKey struct {
	Key    core.Key
	Aborts int64
}

// maxBlamed bounds a worker's counts. Past it they all drop by one, which leaves
// each too low by at most that share of the aborts (Misra and Gries, 1982).
const maxBlamed = 1024

func (c *counts) blame(key core.Key) {
	if c.culprits[key]++; len(c.culprits) < maxBlamed {
		return
	}
	for key := range c.culprits {
		if c.culprits[key]--; c.culprits[key] == 0 {
			delete(c.culprits, key)
		}
	}
}

func (e *Engine) hotKeys() (hot []HotKey) {
	sums := map[core.Key]int64{}
	for _, w := range e.workers {
		for key, n := range w.culprits {
			sums[key] += n
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(sums), func(a, b core.Key) int { return cmp.Or(cmp.Compare(sums[b], sums[a]), cmp.Compare(a, b)) }) {
		hot = append(hot, HotKey{key, sums[key]})
	}
	return hot[:min(len(hot), 10)]
}
