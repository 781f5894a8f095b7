package search

import (
	"slices"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/step"
)

// A Run follows one schedule of a search. Worker i runs transaction i.
//
// Two rules keep the schedules finite:
//
//   - A worker whose waiting loop has twice read the same values, and written nothing, is blocked
//     until one of them changes. More turns of that loop would show it nothing new.
//   - A transaction that has used up Config.Retries is held back after an abort, until nobody
//     else can run.
//
// If all workers are blocked, the run goes on in the usual order. It is then a hang, or else a
// wait has timed out, and the search is not complete. Nor is it if a blocked worker was watching
// the clock. But a loop that counts its turns cannot be told from one that does not. It must take
// its bound from Env.Spins, or the search will not reach the code after it.
type Run struct {
	search  *Search
	memory  Memory
	rows    []watchedRow
	workers []worker

	seated      int  // workers that have reached their first Begin
	exploring   bool // all have, and the search decides who runs
	over, letGo bool
	depth       int // points so far
	running     int
	live        int       // workers, when the running one was chosen
	footprint   footprint // of the transition in progress
	pauses      int       // in that transition
}

type worker struct {
	pending step.Step // that it is about to take, or has just taken
	before  uint64    // what the step's word held just before
	call    step.Step // the protocol's call that it is in
	aborts  int
	// These rows are of the running attempt.
	inPlace, written []core.Key

	turn, lastTurn turn
	waitsOn        []look // if it is blocked
}

// A turn is what a worker has done since it last paused.
type turn struct {
	looks            []look
	wrote, readClock bool
	// points has its transitions, but for the pause that it began with.
	points []int
}

type look struct {
	word  *uint64
	value uint64
}

const (
	// deepest bounds the points of a run, for a wait that writes and so is never blocked.
	deepest = 1500
	// A transition between calls ends after so many pauses, blocked or not.
	longWait = 4
)

// Next returns the next run. Call its Watch, use its Choose as the policy, and then call its End.
func (s *Search) Next() *Run { return &Run{search: s, workers: make([]worker, s.config.Workers)} }

// Watch tells the run where the data is.
func (r *Run) Watch(memory Memory) { r.memory = memory }

// End prepares the search's next run.
func (r *Run) End() { r.search.finish() }

// Followed reports whether the search chose the whole of the run's schedule. It lets go of one
// that could only repeat others.
func (r *Run) Followed() bool { return !r.letGo }

// Choose is a sim.Policy.
func (r *Run) Choose(c *sim.Choice) int {
	switch {
	case r.over:
		return c.Usual
	case !r.exploring:
		return r.seat(c)
	}
	w := &r.workers[r.running]
	r.touchStep(w)
	r.touchChangedImages()
	if c.Step.Op == step.Done && r.search.config.RealTime {
		r.touch(object{kind: ending, key: uint64(r.running)}, true)
	}
	roundIsOver := c.Step.Op == step.Idle && r.live == 1
	if w.pending.Op != step.Pause {
		w.turn.points = append(w.turn.points, r.depth-1)
	}
	r.announce(w, c.Step)
	if !roundIsOver && r.goesOn(w) {
		return r.resume(r.running, c)
	}
	r.search.path[r.depth-1].footprint = r.footprint
	if len(w.waitsOn) > 0 && !r.search.config.BetweenCalls {
		// That turn only repeated the last, so a schedule without it would be no different.
		for _, point := range w.lastTurn.points {
			r.search.path[point].footprint = footprint{}
		}
	}
	if roundIsOver {
		return r.stop(c)
	}
	return r.pick(c)
}

// seat runs each worker up to its first Begin, so that it has its own transaction.
func (r *Run) seat(c *sim.Choice) int {
	if c.Step.Op == step.Begin {
		r.announce(&r.workers[r.seated], c.Step)
		r.seated++
	}
	if r.seated < len(r.workers) {
		return r.seated
	}
	r.exploring = true
	r.watchRows()
	return r.pick(c)
}

// announce notes the step that a worker will take next.
func (r *Run) announce(w *worker, event step.Step) {
	w.pending = event
	switch event.Op {
	case step.Begin, step.Read, step.Write, step.Commit, step.Abort, step.Search:
		w.call, w.turn, w.lastTurn = event, turn{}, turn{}
	case step.Done, step.BackOff:
		w.call, w.inPlace = event, w.inPlace[:0]
		if event.Op == step.BackOff {
			w.aborts++
		}
	case step.Pause:
		if !w.turn.wrote && !w.lastTurn.wrote && slices.Equal(w.turn.looks, w.lastTurn.looks) {
			w.waitsOn = w.turn.looks
			r.search.cut = r.search.cut || w.turn.readClock
		}
		w.turn, w.lastTurn = turn{}, w.turn
		r.pauses++
	}
}

// goesOn reports whether the worker's next step belongs to the same transition.
func (r *Run) goesOn(w *worker) bool {
	switch w.pending.Op {
	case step.Done:
		return true // all that is left is to find no more transactions
	case step.Idle, step.Begin, step.Read, step.Write, step.Commit, step.Search, step.BackOff:
		return false
	case step.Pause:
		return r.search.config.BetweenCalls && len(w.waitsOn) == 0 && r.pauses < longWait
	default:
		return r.search.config.BetweenCalls
	}
}

func (w *worker) blocked() bool {
	return len(w.waitsOn) > 0 && !slices.ContainsFunc(w.waitsOn, func(l look) bool { return *l.word != l.value })
}

// enabled returns the workers that may run. forced says that it is one that was held back.
func (r *Run) enabled(live []int) (enabled set, forced bool) {
	heldBack := -1 // the one with the fewest aborts
	for _, id := range live {
		switch w := &r.workers[id]; {
		case w.blocked():
		case w.pending.Op != step.BackOff || w.aborts <= r.search.config.Retries:
			enabled |= only(id)
		case heldBack < 0 || w.aborts < r.workers[heldBack].aborts:
			heldBack = id
		}
	}
	if enabled == 0 && heldBack >= 0 {
		return only(heldBack), true
	}
	return enabled, false
}

// pick chooses the worker of the next transition.
func (r *Run) pick(c *sim.Choice) int {
	s := r.search
	enabled, forced := r.enabled(c.Live)
	if r.depth < s.replay && s.path[r.depth].enabled != enabled {
		// The run has not repeated the last, so the protocol has state that no step shows.
		s.cut, s.path, s.replay = true, s.path[:r.depth], r.depth
	}
	if r.depth >= s.replay {
		if enabled == 0 || r.depth == deepest {
			s.cut, r.letGo = true, true
			return r.stop(c)
		}
		p := point{enabled: enabled, forced: forced}
		if r.depth > 0 && !s.config.NoReduction {
			p.inheritSleepers(&s.path[r.depth-1])
		}
		awake := enabled &^ p.asleep
		switch {
		case awake == 0:
			r.letGo = true // every way on from here has been tried
			return r.stop(c)
		case awake.has(c.Usual):
			p.worker = c.Usual
		default:
			p.worker = awake.first()
		}
		p.toTry = only(p.worker)
		if s.config.NoReduction {
			p.toTry = enabled
		}
		s.path = append(s.path, p)
	}
	r.footprint, r.pauses = footprint{}, 0
	if forced {
		r.footprint.addEverything()
	}
	r.depth++
	return r.resume(s.path[r.depth-1].worker, c)
}

// inheritSleepers keeps asleep those whose transitions commute with the one just taken.
func (p *point) inheritSleepers(previous *point) {
	for worker := range MaxWorkers {
		if previous.asleep.has(worker) && !previous.next[worker].conflicts(&previous.footprint) {
			p.asleep, p.next[worker] = p.asleep|only(worker), previous.next[worker]
		}
	}
}

func (r *Run) resume(id int, c *sim.Choice) int {
	r.running, r.live = id, len(c.Live)
	if w := &r.workers[id]; w.pending.Word != nil {
		w.before = *w.pending.Word
	}
	return id
}

// stop leaves the rest of the run to the usual order.
func (r *Run) stop(c *sim.Choice) int {
	r.over, r.exploring = true, false
	return c.Usual
}
