package adaptive

import (
	"slices"
	"time"

	"github.com/contend-db/contend/core"
)

// A selector picks each step's way and length, from what the ways have cost.
//
// It begins with a race. Each way that suits the survey gets a short trial, and those near
// the fastest get a second. The winner's steps then grow to their full length.
//
// The other ways are tried again from time to time: the more a trial has lost, the longer the
// wait for the next. The race starts afresh if the winner's cost jumps, or if a survey finds
// the contention changed.
//
// At a fixed rate of arrivals, a batch only adds latency for as long as a protocol alone keeps up.
type selector struct {
	workers int
	ways    []*way
	rivals  []*way // those that suited at the last look for a trial

	racing      bool
	wantsSurvey bool // the coming step must be a batch, so that a survey can be made
	sinceSurvey int  // steps
	now         time.Duration
	// gap is the nanoseconds between two arrivals if the last step had to wait for them, or zero.
	gap float64

	// These describe the step in progress.
	taken       *way
	txns, batch int
	discard     bool // its cost says nothing of its way
}

// A way is a kind of plan, under one protocol, with its record.
type way struct {
	kind     kind
	protocol int
	name     string
	record
}

type record struct {
	runs      int // of this length
	txns      int // that length
	delivered int // how many the last of them really had
	// recent has the last two costs, in nanoseconds for each transaction of a full step.
	recent [2]float64

	total int           // runs, of any length
	ended time.Duration // when it last ran
	rate  float64       // the nanoseconds that each transaction then really took
}

// cost takes the better of the recent runs, since noise only ever slows one down.
func (r *record) cost() float64 {
	if r.runs == 1 {
		return r.recent[0]
	}
	return min(r.recent[0], r.recent[1])
}

const (
	// nearMiss is how much slower than the best a way may seem, and still get a second trial.
	nearMiss = 1.2
	// growth is how much longer each of the winner's steps is than the last.
	growth = 8
	// unplannedBatches is the full length of an unplanned step.
	unplannedBatches = 8
	// patience bounds the regret: trials lose about 1/patience of the time.
	patience = 100
	// jump is the change in the winner's cost that starts a new race.
	jump = 1.6
	// surveyEvery bounds the steps between two surveys.
	surveyEvery = 128
	// unseenPlanning is about the share that routing adds to a step. A short trial cannot
	// tell that from its barriers.
	unseenPlanning = 0.05
)

// trialLength gives each worker enough transactions to reach a steady state.
func (s *selector) trialLength(w *way) int {
	if w.kind == serial {
		return max(min(500, s.batch/4), 1)
	}
	return max(min(max(32*s.workers, 1000), s.batch/4), 1)
}

func (s *selector) fullLength(w *way) int {
	if w.kind == unplanned {
		return unplannedBatches * s.batch
	}
	return s.batch
}

// choose returns the next step's way and length.
func (s *selector) choose(batch int, suits func(*way) bool) (*way, int) {
	if s.batch == 0 {
		s.restart()
	}
	s.batch = batch
	s.sinceSurvey++
	s.wantsSurvey = s.wantsSurvey || s.sinceSurvey > surveyEvery
	if s.keepsUpUnplanned() {
		suits, s.wantsSurvey = isUnplanned, false
	}
	best := s.best(suits)
	// A step that is a batch only for the survey's sake is not typical of its way.
	s.taken, s.discard = best, s.wantsSurvey && (best == nil || best.kind == unplanned)
	if best == nil {
		s.taken = s.ways[0]
	}
	switch trial := s.dueForTrial(best, suits); {
	case s.discard:
		s.txns = s.trialLength(s.taken)
	case trial != nil && !s.wantsSurvey:
		s.taken, s.txns = trial, s.trialLength(trial)
	case best.kind == unplanned:
		s.racing, s.txns = false, s.fullLength(best)
	default:
		s.racing, s.txns = false, min(growth*best.txns, s.fullLength(best))
	}
	return s.taken, s.txns
}

func isUnplanned(w *way) bool { return w.kind == unplanned }

// keepsUpUnplanned reports whether a protocol alone has time to spare between arrivals, or may have.
func (s *selector) keepsUpUnplanned() bool {
	if s.gap == 0 || !slices.ContainsFunc(s.ways, isUnplanned) {
		return false
	}
	best := s.best(isUnplanned)
	return best == nil || best.cost() < 0.9*s.gap
}

// best returns the fastest way that has been tried, or nil.
func (s *selector) best(suits func(*way) bool) (best *way) {
	for _, w := range s.ways {
		if w.runs > 0 && suits(w) && (best == nil || w.cost() < best.cost()) {
			best = w
		}
	}
	return best
}

// bestProtocol returns the protocol that has done best on unplanned transactions.
func (s *selector) bestProtocol() int {
	if best := s.best(isUnplanned); best != nil {
		return best.protocol
	}
	return 0
}

// dueForTrial returns a way to try now, or nil.
func (s *selector) dueForTrial(best *way, suits func(*way) bool) *way {
	s.rivals = slices.DeleteFunc(append(s.rivals[:0], s.ways...), func(w *way) bool { return !suits(w) })
	near := 0
	for _, w := range s.rivals {
		if w.runs == 0 {
			return w
		}
		if w.cost() < nearMiss*best.cost() {
			near++
		}
	}
	for _, w := range s.rivals {
		if s.racing && near > 1 && w.total == 1 && w.cost() < nearMiss*best.cost() {
			return w
		}
		loss := (w.rate - best.cost()) * float64(s.trialLength(w))
		// The first trials may have been unlucky, so the waits after them are shorter.
		sure := min(float64(w.total)/4, 1)
		wait := max(loss*patience*float64(len(s.rivals))*sure, best.cost()*float64(unplannedBatches*s.batch))
		if w != best && float64(s.now-w.ended) > wait {
			return w
		}
	}
	return nil
}

// learn takes the cost of the step that was chosen last. unavoidable is the part of its time
// that would grow with its length.
func (s *selector) learn(step core.Cost, unavoidable time.Duration) {
	w := s.taken
	s.now += step.Elapsed + step.Idle
	s.gap = 0
	if step.Idle > step.Elapsed/16 {
		s.gap = float64(step.Elapsed+step.Idle) / float64(step.Txns)
	}
	if s.discard {
		return
	}
	w.ended, w.total = s.now, w.total+1
	// The runtime may end a step early, as at the end of a warm-up or an epoch.
	if w.runs > 0 && 2*step.Txns < s.trialLength(w) && 2*step.Txns < w.delivered {
		w.delivered /= 2 // if all steps are so short from now on, they will have to do
		return
	}
	txns := float64(step.Txns)
	ofFull := min(txns/float64(s.fullLength(w)), 1)
	cost := (float64(unavoidable) + float64(step.Elapsed-unavoidable)*ofFull) / txns
	if w.kind == teams || w.kind == owned {
		cost *= 1 + unseenPlanning*(1-ofFull)
	}

	wasFull := w.txns == s.fullLength(w) && s.txns == w.txns
	if last := w.recent[0]; wasFull && (cost > jump*last || jump*cost < last) {
		s.restart()
		return
	}
	if s.txns > w.txns {
		w.runs = 0 // a longer step says more than any shorter one
	}
	w.runs, w.txns, w.delivered = w.runs+1, s.txns, step.Txns
	w.rate = float64(step.Elapsed) / txns
	if s.sinceSurvey == 0 {
		w.rate = cost // its next trial need not pay for a survey
	}
	w.recent = [2]float64{cost, w.recent[0]}
}

// surveyed notes that the step in progress has made a survey.
func (s *selector) surveyed(changed bool) {
	if changed {
		s.restart()
		s.discard = true
	}
	s.wantsSurvey, s.sinceSurvey = false, 0
}

func (s *selector) restart() {
	for _, w := range s.ways {
		w.record = record{}
	}
	s.racing, s.wantsSurvey = true, true
}
