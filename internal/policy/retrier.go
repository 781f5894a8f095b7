package policy

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/internal/raw"
)

// A Retrier says what one worker does after an abort.
type Retrier struct {
	rule         BackOff
	mostAttempts int

	// These are for the adaptive rules.
	climber  *climber
	stepper  *stepper
	steps    bool // it is worker 0, under a stepper
	all      []Retrier
	outcomes atomic.Int64
	_        [raw.Line]byte
}

// Retriers returns one for each worker of a run.
func (p *Policy) Retriers(workers int) []Retrier {
	all, climber, stepper := make([]Retrier, workers), new(climber), new(stepper)
	for i := range all {
		all[i] = Retrier{rule: p.BackOff, mostAttempts: p.MostAttempts, climber: climber, stepper: stepper, all: all}
	}
	all[0].steps = p.BackOff.kind == steppedBackOff
	return all
}

// GivesUp reports whether a transaction has had its last attempt, after so many aborts.
func (r *Retrier) GivesUp(aborts int) bool { return r.mostAttempts > 0 && aborts >= r.mostAttempts }

// CountOutcome follows each commit or rollback.
func (r *Retrier) CountOutcome(now int64) {
	if r.rule.kind == adaptiveBackOff || r.rule.kind == steppedBackOff {
		r.outcomes.Add(1)
		r.Resume(now)
	}
}

// Resume follows each back-off.
func (r *Retrier) Resume(now int64) {
	if r.steps && r.stepper.due(now) {
		r.stepper.step(now, countOutcomes(r.all), int64(r.rule.first), int64(r.rule.last))
	}
}

func countOutcomes(workers []Retrier) (outcomes int64) {
	for i := range workers {
		outcomes += workers[i].outcomes.Load()
	}
	return outcomes
}

// Wait returns how long to back off after a transaction's n-th abort.
func (r *Retrier) Wait(aborts int, now int64, random *rand.PCG) int64 {
	rule := r.rule
	var bound int64
	switch rule.kind {
	case noBackOff:
		return 0
	case steppedBackOff:
		return r.stepper.wait.Load()
	case adaptiveBackOff:
		bound = r.climber.bound(now, r.all)
	case defaultBackOff:
		rule.first, rule.last = 2*time.Microsecond, 512*time.Microsecond
		fallthrough
	case doublingBackOff:
		const mostDoublings = 30 // from a nanosecond to longestDelay
		bound = int64(min(rule.first<<min(aborts-1, mostDoublings), rule.last))
	}
	return int64(rule.shortest) + int64(random.Uint64()%uint64(bound-int64(rule.shortest)))
}
