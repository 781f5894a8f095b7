package engine

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"time"

	"github.com/contend-db/contend/internal/raw"
)

// BackOff is the rule for the wait between an abort and its retry. The wait is random, and
// below a bound that the rule gives. The zero value is exp:2us-512us.
type BackOff struct {
	kind        backOffKind
	first, last time.Duration
	shortest    time.Duration // the wait is no shorter
}

type backOffKind int

const (
	defaultBackOff  backOffKind = iota
	doublingBackOff             // the bound starts at first, and doubles with each abort up to last
	adaptiveBackOff             // all workers use the bound of a climber
	noBackOff
)

func setBackOff(p *Policy, text string) (string, error) {
	rule, times, _ := strings.Cut(strings.ToLower(strings.TrimSpace(text)), ":")
	parse := func(text string) time.Duration {
		d, _ := time.ParseDuration(strings.TrimSpace(text)) // zero is refused below
		return d
	}
	firstText, lastText, isRange := strings.Cut(times, "-")
	first, last := parse(firstText), parse(lastText)
	switch {
	case rule == "none" && times == "":
		p.BackOff = BackOff{kind: noBackOff}
		return rule, nil
	case rule == "adaptive" && times == "":
		p.BackOff = BackOff{kind: adaptiveBackOff}
		return rule, nil
	case rule == "uniform" && !isRange && first > 0 && first <= longestDelay:
		p.BackOff = BackOff{kind: doublingBackOff, first: first, last: first}
		return "uniform:" + spellTime(first), nil
	case rule == "uniform" && first > 0 && first < last && last <= longestDelay:
		p.BackOff = BackOff{kind: doublingBackOff, first: last, last: last, shortest: first}
		return "uniform:" + spellTime(first) + "-" + spellTime(last), nil
	case rule == "exp" && first > 0 && first <= last && last <= longestDelay:
		p.BackOff = BackOff{kind: doublingBackOff, first: first, last: last}
		return "exp:" + spellTime(first) + "-" + spellTime(last), nil
	}
	return "", fmt.Errorf("%.60q is not one of exp:FIRST-LAST (such as exp:2us-512us), uniform:LONGEST (such as uniform:50us), uniform:SHORTEST-LONGEST, adaptive or none; a time is at most %v",
		text, longestDelay)
}

// backOffTime returns how long to wait after a transaction's n-th abort.
func (w *worker) backOffTime(aborts int, now int64) int64 {
	rule := w.e.config.Policy.BackOff
	var bound int64
	switch rule.kind {
	case noBackOff:
		return 0
	case adaptiveBackOff:
		bound = w.e.climber.bound(now, w.e.workers)
	case defaultBackOff:
		rule.first, rule.last = 2*time.Microsecond, 512*time.Microsecond
		fallthrough
	case doublingBackOff:
		const mostDoublings = 30 // from a nanosecond to longestDelay
		bound = int64(min(rule.first<<min(aborts-1, mostDoublings), rule.last))
	}
	return int64(rule.shortest) + int64(w.Rand()%uint64(bound-int64(rule.shortest)))
}

// A climber looks for the bound that gives the most throughput, by hill climbing, as Cicada
// does (Lim, Kaminsky and Andersen, SIGMOD 2017). It holds a bound for a short period and
// counts the outcomes of all workers. Then it moves the bound one step. It keeps its
// direction while throughput rises, and turns round when throughput falls.
//
// Whichever worker first backs off after the period takes the step.
type climber struct {
	current atomic.Int64
	nextAt  atomic.Int64 // when the period ends; the largest time while a worker is stepping
	_       [raw.Line]byte

	// These belong to the worker that is stepping.
	beganAt, outcomesBefore int64
	throughput              float64 // in the last period
	falling                 bool
}

const (
	lowestBound  = int64(100 * time.Nanosecond)
	initialBound = int64(4 * time.Microsecond)
	highestBound = int64(2 * time.Millisecond)
	// A period is long enough to count throughput in, and lasts several waits.
	shortestPeriod = int64(250 * time.Microsecond)
	boundsInPeriod = 4
)

func (c *climber) bound(now int64, workers []*worker) int64 {
	if next := c.nextAt.Load(); now >= next && c.nextAt.CompareAndSwap(next, math.MaxInt64) {
		var outcomes int64
		for _, w := range workers {
			outcomes += w.outcomes.Load()
		}
		c.step(now, outcomes)
	}
	return cmp.Or(c.current.Load(), initialBound)
}

// step ends a period. outcomes counts from the start of the run.
func (c *climber) step(now, outcomes int64) {
	bound := cmp.Or(c.current.Load(), initialBound)
	throughput := float64(outcomes-c.outcomesBefore) / float64(max(now-c.beganAt, 1))
	switch {
	case bound == lowestBound, throughput == 0 && bound < highestBound: // a livelock needs longer waits
		c.falling = false
	case bound == highestBound:
		c.falling = true
	case throughput < c.throughput:
		c.falling = !c.falling
	}
	if c.falling {
		bound = max(bound*2/3, lowestBound)
	} else {
		bound = min(bound*3/2, highestBound)
	}
	c.beganAt, c.outcomesBefore, c.throughput = now, outcomes, throughput
	c.current.Store(bound)
	c.nextAt.Store(now + max(shortestPeriod, boundsInPeriod*bound))
}
