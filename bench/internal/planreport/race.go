package planreport

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// A Race is the trace, simulated under batch protocols and under baselines.
type Race struct {
	// Runs has the fastest first.
	Runs   []Run  `json:"runs"`
	Winner string `json:"winner"`
	// Margin is the winner's throughput over that of Rival, the fastest of the other kind.
	Margin float64 `json:"margin"`
	Rival  string  `json:"rival"`
	// Settled says that the margin can be relied on. Lowest and Highest are those of the races
	// that put it to the test. They are zero if the trace is too short for any.
	Settled bool    `json:"settled"`
	Lowest  float64 `json:"lowest_margin"`
	Highest float64 `json:"highest_margin"`
	// Recommended says that a batch protocol wins by more than a tie in all those races.
	Recommended bool   `json:"recommended"`
	Cause       string `json:"cause"`
	// Failed names the protocols whose runs failed, and why.
	Failed []string `json:"failed,omitempty"`

	// Model names the simulated machine.
	Model string `json:"model_name"`

	workers int
}

// A Run is one protocol's result.
type Run struct {
	Protocol  string  `json:"protocol"`
	Batch     bool    `json:"batch"`
	TxnPerSec float64 `json:"txn_per_sec"`
	// Lost is the share of the time that went to aborts, back-off and waiting, and
	// Planning the share that went to planning.
	Lost     float64 `json:"lost_share"`
	Planning float64 `json:"planning_share"`

	plan *result.Plan
}

// tie is the margin below which the simulator cannot tell two protocols apart.
const tie = 1.1

// Judge names the winner of simulated runs, and the cause. Finish must come first.
func (o *Report) Judge(results []*result.Result, rerun Rerun) error {
	race := &Race{workers: o.Workers}
	for _, r := range results {
		if race.Model = r.SimulatedOn(); r.Error != "" {
			reason, _, _ := strings.Cut(r.Error, "\n")
			race.Failed = append(race.Failed, r.Protocol+": "+reason)
		} else if !r.Weak() {
			race.Runs = append(race.Runs, Run{
				Protocol: r.Protocol, Batch: r.Plan != nil, TxnPerSec: r.TxnPerSec,
				Lost: r.TimeShare(result.LostTime...), Planning: r.TimeShare("planning"), plan: r.Plan,
			})
		}
	}
	slices.SortStableFunc(race.Runs, func(a, b Run) int { return cmp.Compare(b.TxnPerSec, a.TxnPerSec) })
	other := slices.IndexFunc(race.Runs, func(r Run) bool { return r.Batch != race.Runs[0].Batch })
	if other < 0 {
		return fmt.Errorf("a race needs a safe protocol that plans batches, and one that does not; these failed: %q", race.Failed)
	}
	winner, rival := race.Runs[0], race.Runs[other]
	race.Winner, race.Rival, race.Margin = winner.Protocol, rival.Protocol, winner.TxnPerSec/rival.TxnPerSec
	if err := race.settle(min(o.Txns, MostRaced), rerun); err != nil {
		return err
	}
	if race.Winner != winner.Protocol {
		winner, rival = rival, winner
	}
	race.Recommended = winner.Batch && race.Lowest >= tie
	switch {
	case race.Lowest == 0:
		race.Cause = fmt.Sprintf("the trace is too short. It has %s transactions, and %d workers need at least %s.",
			texttable.Count(float64(o.Txns)), o.Workers, texttable.Count(float64(race.leastTxns())))
	case !race.decided():
		race.Cause = fmt.Sprintf("the trace is too short, or too uneven, for the race to settle. %s has from %.2f to %.2f times the throughput of %s.",
			race.Winner, race.Lowest, race.Highest, race.Rival)
	case race.Recommended:
		race.Cause = whyPlanningWins(winner, rival)
	case winner.Batch:
		race.Cause = o.whyPlanningFails(rival)
	default:
		race.Cause = o.whyPlanningFails(winner)
	}
	o.Race = race
	return nil
}

func whyPlanningWins(winner, baseline Run) string {
	cause := fmt.Sprintf("%s loses %s of its time to aborts and waiting. %s ", baseline.Protocol, texttable.Percent(baseline.Lost), winner.Protocol)
	if bare := 1 - winner.plan.ResidualShare; bare > 0.1 {
		return cause + fmt.Sprintf("runs %s of the transactions without concurrency control.", texttable.Percent(bare))
	}
	return cause + "sends transactions with the same hot keys to the same workers."
}

func (o *Report) whyPlanningFails(baseline Run) string {
	switch {
	case len(o.HottestKeys) == 0:
		return "no two transactions share a written key, so there is no conflict to plan around."
	case baseline.Lost < 0.2:
		return fmt.Sprintf("conflicts cost little. %s loses only %s of its time to aborts and waiting.", baseline.Protocol, texttable.Percent(baseline.Lost))
	case o.ResidualShare > 0.5:
		return "the conflicts do not fall into clusters, so most transactions still need concurrency control."
	case o.Speedup < float64(o.Workers)/2:
		return fmt.Sprintf("a few large clusters leave most workers idle. They keep %.1f of %d busy.", o.Speedup, o.Workers)
	}
	return fmt.Sprintf("planning costs about as much as it saves, or more. %s loses %s of its time to aborts and waiting.", baseline.Protocol, texttable.Percent(baseline.Lost))
}

func (r *Race) String() string {
	runs := texttable.New(fmt.Sprintf("SIMULATED on %d virtual cores of %s", r.workers, r.Model), "protocol", ">txn/s", ">vs best", ">aborts and waiting", ">planning")
	for _, run := range r.Runs {
		runs.Add([]string{run.Protocol, texttable.Count(run.TxnPerSec), fmt.Sprintf("%.2f", run.TxnPerSec/r.Runs[0].TxnPerSec), texttable.Percent(run.Lost), texttable.Percent(run.Planning)})
	}
	for _, failure := range r.Failed {
		runs.Footnote += "FAILED, and left out: " + failure + " "
	}
	if !r.decided() {
		return fmt.Sprintf("%v\nNo margin can be given: %s\n", runs, r.Cause)
	}
	advice := "Planning does not pay here"
	if r.Recommended {
		advice = "Planning pays here"
	}
	winner := fmt.Sprintf("%s, at %.2f times the throughput of %s", r.Winner, r.Margin, r.Rival)
	if !r.Settled {
		winner = fmt.Sprintf("%s, at %.2f to %.2f times the throughput of %s; the trace is too short for the margin to settle", r.Winner, r.Lowest, r.Highest, r.Rival)
	} else if r.Lowest < tie {
		winner += ", which is a tie"
	}
	return fmt.Sprintf("%v\nWinner: %s.\n%s: %s\n", runs, winner, advice, r.Cause)
}
