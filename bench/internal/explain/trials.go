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
func (r Run) Trials() []Trial {
	trials := slices.Concat(r.largest(account.Shared, mostOfEach), r.largest(account.Site, mostOfEach), r.largest(account.Part, 1), r.wholeKinds())
	// A latch's moves and the work under it can each hide what removing the other would gain.
	if words, work := r.largest(account.Shared, 1), r.largest(account.Site, 1); len(words) > 0 && len(work) > 0 {
		a, b := words[0], work[0]
		both := account.Waiver{Entries: [2]string{a.Waiver.Entries[0], b.Waiver.Entries[0]}}
		trials = append(trials, general("both "+a.Help.Without+" and "+b.Help.Without, a.Help.Seconds+b.Help.Seconds, both))
	}
	return trials
}

func general(without string, seconds float64, waiver account.Waiver) Trial {
	return Trial{Help: result.Help{Without: without, General: true, Seconds: seconds}, Waiver: waiver}
}

// tooSmall reports whether a cost is not worth a trial.
func (r Run) tooSmall(t Trial) bool {
	return t.Help.Seconds < r.seconds(leastShare*float64(r.Stats.Elapsed))
}

// largest returns the trials of the n entries of a kind that took the most time.
func (r Run) largest(kind account.Kind, n int) (trials []Trial) {
	for _, e := range r.Ledger.Entries() {
		// A part that does not compute is in a whole kind of cost, and --op-delay is the user's own.
		if e.Kind != kind || kind == account.Part && (e.Time[account.Computing] == 0 || e == r.Ledger.Part(account.Delays)) {
			continue
		}
		help := result.Help{Without: e.Name, General: kind == account.Part, Seconds: r.seconds(e.Total() - e.Time[account.Waiting])}
		switch {
		case kind != account.Shared:
		case e.FalseMoves > e.Moves/2:
			help.Without = "the false sharing of " + e.Name
		case e.Time[account.Miss] > 0:
			help.Without = "the misses and moves of " + e.Name
		default:
			help.Without = "the moves of " + e.Name
		}
		trials = append(trials, Trial{Help: help, Waiver: account.Waiver{Entries: [2]string{e.Name}}})
	}
	trials = slices.DeleteFunc(trials, r.tooSmall)
	slices.SortStableFunc(trials, func(a, b Trial) int { return cmp.Compare(b.Help.Seconds, a.Help.Seconds) })
	return trials[:min(n, len(trials))]
}

// wholeKinds returns the trials without a whole kind of cost.
func (r Run) wholeKinds() []Trial {
	var all account.Tally
	for _, e := range r.Ledger.Entries() {
		if e.Kind != account.Reason {
			all.Add(&e.Tally, 1)
		}
	}
	heldUp := all.Time[account.Waiting] + all.Time[account.BackOff] + r.Ledger.Part(account.Barriers).Total()
	bare := general("all concurrency control, which is unsafe", r.seconds(heldUp), account.Waiver{})
	bare.Bare = true
	trials := []Trial{
		bare,
		general("all moves of cache lines", r.seconds(all.Time[account.Transfer]+all.Time[account.Queue]), account.Waiver{Moves: true}),
		general("all cache misses", r.seconds(all.Time[account.Miss]), account.Waiver{Misses: true}),
	}
	if plan := r.Stats.Plan; plan != nil && len(plan.Phases) > 0 {
		trials = append(trials, general("planning", plan.Phases[0].Time.Seconds(), account.Waiver{Phase: batch.AnalysisPhase}))
	}
	return slices.DeleteFunc(trials, r.tooSmall)
}

// Rank puts what would help in order: the things in the protocol, and then the wider costs.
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
