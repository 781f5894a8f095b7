// Package adaptive is the planner of strife-adaptive. It has three parts:
//
//   - A survey clusters a small sample of a batch. Its findings are carried from batch to
//     batch, until the hot keys move.
//   - Several ways to run a batch use those findings. They differ in how much they spend on
//     planning, and in how much concurrency control they then need.
//   - A selector tries the ways that suit the findings, and keeps to the fastest.
//
// A survey may be wrong or out of date, and that costs only time. A transaction runs without
// concurrency control only if nothing runs beside it, or if each of its accesses has been checked.
package adaptive

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/contend-db/contend/cc/internal/deal"
	"github.com/contend-db/contend/core"
)

// A kind is how a batch is planned.
type kind int

const (
	// unplanned runs the transactions under a protocol, with no batch.
	unplanned kind = iota
	// teams sends each transaction to the workers that have its hot keys, under a protocol.
	teams
	// owned gives each cluster some ranges of keys. A transaction that stays inside one
	// cluster's runs without concurrency control, and the others are residual.
	owned
	// clustered is the paper's analysis.
	clustered
	// split runs the writers of the hottest key serially, and then the rest under a protocol.
	split
	// serial runs the batch on one worker, with no concurrency control.
	serial
)

var kindNames = []string{"unplanned", "teams", "owned", "clustered", "split", "serial"}

// Ways lists the values of Config.Only.
func Ways() []string { return slices.Clone(kindNames) }

const surveys = "surveys"

// Counters lists the surveys made, and the transactions that ran in each way.
func Counters() []string {
	counters := []string{surveys}
	for _, name := range kindNames {
		counters = append(counters, name+"_txns")
	}
	return counters
}

// Config is a planner's settings.
type Config struct {
	// Protocols names those of the instance, in the order that core.Step numbers them. All are tried
	// unplanned, and the first two with teams and split.
	Protocols []string
	// SerialResidual says that the protocol is safe on one worker only.
	SerialResidual bool
	// Only, if set, is the one way to use.
	Only  string
	Alpha float64
	// Paper is the planner of the paper.
	Paper core.BatchPlanner
}

// A Planner is a core.BatchPlanner and a core.Pacer.
type Planner struct {
	Config
	workers  int
	survey   *survey
	ranges   ranges
	sorter   *deal.Sorter
	selector selector
	counters []string
	leader   core.Worker // known from the first batch on
	all      deal.Arrivals

	// These describe the step in progress.
	way     *way // nil if Next has not been called
	longest int  // of its clusters

	// crossing is the share of the transactions that the owned way last left residual.
	crossing float64
}

// New returns a planner for a run.
func New(env core.Env, config Config) (*Planner, error) {
	p := &Planner{
		Config: config, workers: env.Workers(), survey: newSurvey(env, config.Alpha),
		sorter: deal.NewSorter(env), counters: Counters()[1:],
	}
	p.selector.workers, p.ranges.parts = p.workers, make([]part, min(p.workers, mostParts))
	for k, name := range kindNames {
		sharesRows := kind(k) == unplanned || kind(k) == teams
		if config.Only != "" && config.Only != name || sharesRows && config.SerialResidual {
			continue
		}
		for number, protocol := range config.Protocols {
			if number == 0 || kind(k) == unplanned || number == 1 && (kind(k) == teams || kind(k) == split) {
				p.selector.ways = append(p.selector.ways, &way{kind: kind(k), protocol: number, name: describe(kind(k), protocol)})
			}
		}
	}
	if len(p.selector.ways) == 0 {
		return nil, fmt.Errorf("%q needs a protocol, and the residual is serial", config.Only)
	}
	return p, nil
}

// describe names a way in results.
func describe(k kind, protocol string) string {
	switch k {
	case unplanned:
		return "unplanned, under " + protocol
	case teams:
		return "teams by hot keys, under " + protocol
	case owned:
		return "clusters own ranges of keys"
	case clustered:
		return "" // it is no fallback
	case split:
		return "split: the hottest key's writers serial, the rest under " + protocol
	default:
		return "single cluster: serial"
	}
}

// Next implements core.Pacer.
func (p *Planner) Next(batch int) core.Step {
	var txns int
	p.way, txns = p.selector.choose(batch, p.suits)
	p.longest = 0
	step := core.Step{Txns: txns, Protocol: p.way.protocol}
	switch p.way.kind {
	case unplanned:
		if !p.selector.wantsSurvey {
			step.Unplanned = p.way.name
		}
	case owned, clustered:
		step.Protocol = p.selector.bestProtocol()
	}
	return step
}

// suits reports whether the survey gives a way any chance.
func (p *Planner) suits(w *way) bool {
	found := p.survey.shape
	if p.Only != "" || p.SerialResidual && w.kind == clustered {
		return true
	}
	manyClusters := p.workers > 1 && found.clustered > 0.5 && found.largest < 0.9*found.clustered
	switch w.kind {
	case teams, owned:
		return manyClusters
	case clustered:
		// Where ranges of keys fit the clusters, they find the same plan for less.
		return manyClusters && p.crossing > p.Alpha
	case split:
		return p.workers > 1 && found.largest > 0.6 && found.writers > 0.1 && found.writers < 0.9
	case serial:
		return p.workers == 1 || found.largest > 0.6
	default:
		return true
	}
}

// Plan implements core.BatchPlanner. If Next has not been called it is the paper's.
func (p *Planner) Plan(batch *core.Batch, plan *core.Plan) {
	batch.Previous = 0 // that may be another way's, and it is the selector that weighs a serial run
	if p.way == nil {
		p.Paper.Plan(batch, plan)
		return
	}
	p.leader = batch.Leader()
	batch.Stage("survey")
	p.keepSurveyFresh(batch)

	batch.Stage("route")
	plan.Fallback = p.way.name
	n := len(batch.Txns)
	switch p.way.kind {
	case unplanned: // it is a batch only for the sake of the survey
		plan.Phases = append(plan.Phases, p.sorter.Rest(p.all.First(n), p.SerialResidual))
	case teams:
		queues := p.sorter.Sort(batch, p.survey.clusters, p.survey.hot.picker(batch, p.survey.clusters))
		plan.Phases = append(plan.Phases, core.Phase{Name: deal.Residual, Teams: true, Queues: queues})
	case owned:
		p.planOwned(batch, plan)
	case clustered:
		p.Paper.Plan(batch, plan)
	case split:
		queues := p.sorter.Sort(batch, 2, writersFirst(batch, p.survey.hottest))
		plan.Phases = append(plan.Phases, deal.ConflictFree(queues[:1]), p.sorter.Rest(queues[1], p.SerialResidual))
	case serial:
		plan.Phases = append(plan.Phases, deal.ConflictFree([][]int32{p.all.First(n)}))
	}
}

// keepSurveyFresh makes a new survey if the selector asks for one, or the hot keys have moved.
func (p *Planner) keepSurveyFresh(batch *core.Batch) {
	needsRanges := p.way.kind == owned
	if !p.selector.wantsSurvey && (p.ranges.known || !needsRanges) && !p.survey.outOfDate(batch) {
		return
	}
	before := p.survey.shape
	p.survey.make(batch)
	p.ranges.known = false
	if needsRanges {
		p.ranges.learn(p.survey)
	}
	p.selector.surveyed(p.survey.shape.unlike(before))
	*p.leader.Counter(surveys)++
}

func (p *Planner) planOwned(batch *core.Batch, plan *core.Plan) {
	clusters := p.survey.clusters
	queues := p.sorter.Sort(batch, clusters+1, p.ranges.picker(batch, clusters))
	rest := queues[clusters]
	queues = deal.LongestFirst(queues[:clusters])
	if len(queues) > 0 {
		p.longest = len(queues[0])
	}
	p.crossing = float64(len(rest)) / float64(len(batch.Txns))
	plan.Phases = append(plan.Phases, deal.ConflictFree(queues), p.sorter.Rest(rest, p.SerialResidual))
}

// writersFirst puts a key's writers in queue 0, and the rest in queue 1. Those writers could
// only take turns anyway. Once they are out of the way, the key's readers share it.
func writersFirst(batch *core.Batch, key core.Key) deal.Picker {
	return func(w core.Worker, first int, queueOf []int32) {
		looks := 0
		for i := range queueOf {
			txn := batch.Txns[first+i]
			queueOf[i] = 1
			if slices.Contains(txn, key.Writing()) {
				queueOf[i] = 0
			}
			looks += len(txn)
		}
		w.Work(looks / 2)
	}
}

// Done implements core.Pacer.
func (p *Planner) Done(cost core.Cost) {
	p.selector.learn(cost, p.unavoidable(cost))
	*p.leader.Counter(p.counters[p.way.kind]) += int64(cost.Txns)
}

// unavoidable is the part of a step's time that would grow in proportion with its length.
// The rest is barriers, a survey, and workers that ran out of transactions by chance.
func (p *Planner) unavoidable(cost core.Cost) time.Duration {
	switch p.way.kind {
	case unplanned, teams:
		return cost.Busy / time.Duration(p.workers)
	case owned:
		// The longest of many equal clusters is up to three standard deviations over their mean.
		longest := float64(p.longest) - 3*math.Sqrt(float64(p.longest))
		return time.Duration(float64(cost.Busy) * max(longest/float64(cost.Txns), 1/float64(p.workers)))
	case serial:
		return cost.Busy
	default:
		return cost.Elapsed
	}
}
