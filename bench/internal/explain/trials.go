package explain

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/account"
	"github.com/contend-db/contend/internal/batch"
)

// A cost's share of the time does not say what removing it would gain. Work under a hot lock takes
// one core's time and holds up all the others. Back-off takes most of the time, and without it
// there would be more aborts. So the same seed runs again with one cost waived, as in causal
// profiling (Curtsinger and Berger, SOSP 2015).

// A Trial is such a run.
type Trial struct {
	// Help is its result, but for the speed-up.
	Help   result.Help
	Waiver account.Waiver
	// Bare runs with no concurrency control at all.
	Bare bool
}

const (
	// mostOfEach bounds the trials of shared words, and those of lines that report work.
	mostOfEach = 3
	// leastShare is the part of one core's time from which a cost gets a trial. One that holds up
	// all the cores gains at most that part of its own.
	leastShare = 0.02
)

// Trials picks the largest costs of a simulated run.
func (r Run) Trials() (trials []Trial) {
	var all account.Tally
	byKind := map[account.Kind][]Trial{}
	for _, e := range r.Ledger.Entries() {
		if e.Kind == account.Reason {
			continue
		}
		all.Add(&e.Tally, 1)
		time, without := e.Total()-e.Time[account.Waiting]-e.Time[account.BackOff]-e.Time[account.Idle], e.Name
		switch {
		case e.Kind == account.Shared && e.FalseMoves > e.Moves/2:
			without = "the false sharing of " + e.Name
		case e.Kind == account.Shared:
			without = "the moves of " + e.Name
		case e.Kind == account.Row || e.Kind == account.Part && e.Time[account.Computing] == 0 || e == r.Ledger.Part(account.Delays):
			continue
		}
		help := result.Help{Without: without, General: e.Kind == account.Part, Seconds: r.seconds(time)}
		byKind[e.Kind] = append(byKind[e.Kind], Trial{Help: help, Waiver: account.Waiver{Entry: e.Name}})
	}
	largest := func(kind account.Kind, n int) []Trial {
		own := byKind[kind]
		slices.SortStableFunc(own, func(a, b Trial) int { return cmp.Compare(b.Help.Seconds, a.Help.Seconds) })
		return own[:min(n, len(own))]
	}
	general := func(without string, seconds float64, waiver account.Waiver) Trial {
		return Trial{Help: result.Help{Without: without, General: true, Seconds: seconds}, Waiver: waiver}
	}
	trials = slices.Concat(largest(account.Shared, mostOfEach), largest(account.Site, mostOfEach), largest(account.Part, 1), []Trial{
		general("all moves of cache lines", r.seconds(all.Time[account.Transfer]+all.Time[account.Queue]), account.Waiver{Moves: true}),
		general("all cache misses", r.seconds(all.Time[account.Miss]), account.Waiver{Misses: true}),
	})
	if plan := r.Stats.Plan; plan != nil && len(plan.Phases) > 0 {
		trials = append(trials, general("planning", plan.Phases[0].Time.Seconds(), account.Waiver{Phase: batch.AnalysisPhase}))
	}
	heldUp := all.Time[account.Waiting] + all.Time[account.BackOff] + r.Ledger.Part(account.Barriers).Total()
	conflicts := general("all concurrency control, which is unsafe", r.seconds(heldUp), account.Waiver{})
	conflicts.Bare = true
	return slices.DeleteFunc(append(trials, conflicts), func(t Trial) bool {
		return t.Help.Seconds < r.seconds(leastShare*float64(r.Stats.Elapsed))
	})
}

// Rank puts what would help in order: the things in the protocol, and then the kinds of cost.
func Rank(helps []result.Help) {
	slices.SortStableFunc(helps, func(a, b result.Help) int {
		switch {
		case a.General == b.General:
			return cmp.Compare(b.SpeedUp, a.SpeedUp)
		case a.General:
			return 1
		}
		return -1
	})
}
