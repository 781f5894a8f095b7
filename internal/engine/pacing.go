package engine

import (
	"fmt"
	"math"
	"time"

	"github.com/contend-db/contend/core"
)

// A run advances in steps. Without a planner each step is a plain round, and with one it is
// a batch. A planner that is a core.Pacer chooses for each step: a plain round or a batch,
// its length, and one of several protocols.
//
// Those protocols have separate words in each row's header. They take turns at quiet points,
// so none ever meets another's locks.

// residualPhase is what a Pacer's plain rounds are called in results.
const residualPhase = "residual"

// instances lists the run's protocols, in the order that core.Step numbers them.
func (e *Engine) instances() []core.Instance {
	return append([]core.Instance{e.instance}, e.instance.Others...)
}

// headerWords is the room that all the run's protocols need in each row.
func (e *Engine) headerWords() (n int) {
	for _, instance := range e.instances() {
		n += instance.HeaderWords
	}
	return n
}

// useProtocol picks the protocol for the coming rounds.
func (e *Engine) useProtocol(number int) {
	if number < 0 || number > len(e.instance.Others) {
		e.must(fmt.Errorf("bad step or plan: it names protocol %d, and the instance has %d others", number, len(e.instance.Others)))
	}
	if number == e.protocol && e.running != nil {
		return
	}
	first := 0
	e.protocol, e.running = number, &e.instance
	for i := range number {
		first += e.running.HeaderWords
		e.running = &e.instance.Others[i]
	}
	e.tables.UseHeaderWords(first, e.running.HeaderWords)
}

// A step is a core.Step that the leader has taken on.
type step struct {
	core.Step
	planned bool
	// filling is how long it waited for its transactions, before it began.
	filling, began int64
	before         summary
}

func (e *Engine) nextStep() step {
	if e.pacer == nil {
		return step{Step: core.Step{Txns: math.MaxInt}, planned: e.plansBatches()}
	}
	s := step{Step: e.pacer.Next(e.config.Batch)}
	s.Txns, s.planned = max(s.Txns, 1), s.Unplanned == ""
	e.useProtocol(s.Protocol)
	return s
}

// endStep tells a Pacer what a step of n transactions cost. leftOut is the part of its time
// that results leave out.
func (e *Engine) endStep(s step, n, leftOut int64) {
	if e.pacer == nil {
		return
	}
	idle := (e.summary().idle - s.before.idle) / int64(len(e.workers))
	elapsed := max(e.clock.Now()-s.began-leftOut-idle, 0)
	if !s.planned {
		stats := &e.batch.stats
		stats.Phases.Add(analysisPhase, 0) // it must come first
		stats.Phases.Add(residualPhase, elapsed)
		stats.Residual += n
		stats.AddBatch(int(n), nil, s.Unplanned)
	}
	e.pacer.Done(core.Cost{
		Txns: int(n), Elapsed: time.Duration(elapsed), Idle: time.Duration(idle + s.filling), Busy: time.Duration(e.summary().busy - s.before.busy),
	})
}
