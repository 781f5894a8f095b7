// Package explain says why a run has its throughput.
//
// A simulated run is explained from its account.Ledger, which has every nanosecond. A real one is
// explained from what can be measured there: the sampled breakdown, and the waits and aborts.
package explain

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/account"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/feed"
	"github.com/contend-db/contend/internal/observe"
)

// A Run is what is known of one window.
type Run struct {
	Stream   *feed.Stream
	Stats    *engine.Stats
	Observed *observe.Run
	// Ledger is nil for a real run.
	Ledger *account.Ledger
}

// seconds turns the nanoseconds of all workers into the mean of one.
func (r Run) seconds(nanoseconds float64) float64 {
	return nanoseconds / 1e9 / float64(len(r.Observed.Logs))
}

// Explanation explains the run, apart from what would help.
func (r Run) Explanation() *result.Explanation {
	x, fights := new(result.Explanation), fights{rows: map[core.Key]*result.Fight{}}
	if r.Ledger != nil {
		r.readLedger(x, &fights)
	} else {
		r.readLogs(x, &fights)
	}
	for key, aborts := range r.Stats.Blamed {
		fights.row(key).Aborts = aborts
	}
	x.Fights = fights.worst(r.Stream.Describe)
	slices.SortStableFunc(x.Costs, func(a, b result.Cost) int { return cmp.Compare(b.Seconds, a.Seconds) })
	slices.SortStableFunc(x.Waits, func(a, b result.Wait) int { return cmp.Compare(b.Seconds, a.Seconds) })
	return x
}

// NameOf names what an entry is for. A row stands for all those of its table.
func NameOf(e *account.Entry, stream *feed.Stream) string {
	if e.Kind == account.Row {
		return "the rows of " + stream.Schema().Tables[e.Key.Table()].Name
	}
	return e.Name
}

func (r Run) readLedger(x *result.Explanation, fights *fights) {
	type costName struct{ cause, of string }
	places := map[costName]int{}
	for _, e := range r.Ledger.Entries() {
		name := NameOf(e, r.Stream)
		for cause, time := range e.Time {
			// A wait is in two entries. It counts here by its reason.
			if time == 0 || (account.Cause(cause) == account.Waiting) != (e.Kind == account.Reason) {
				continue
			}
			key := costName{account.Cause(cause).String(), name}
			if _, met := places[key]; !met {
				places[key], x.Costs = len(x.Costs), append(x.Costs, result.Cost{Cause: key.cause, Of: key.of})
			}
			x.Costs[places[key]].Seconds += r.seconds(time)
		}
		fight := result.Fight{
			Name: e.Name, Transfers: whole(e.Moves), FalseSharing: whole(e.FalseMoves), Waits: whole(e.Waits),
			TransferSeconds: r.seconds(e.Time[account.Transfer]), QueuedSeconds: r.seconds(e.Time[account.Queue]), WaitedSeconds: r.seconds(e.Time[account.Waiting]),
		}
		switch {
		case fight.Transfers+fight.Waits == 0:
		case e.Kind == account.Reason:
			x.Waits = append(x.Waits, result.Wait{Reason: e.Name, Count: fight.Waits, Seconds: fight.WaitedSeconds})
		case e.Kind == account.Row:
			*fights.row(e.Key) = fight
		default:
			fights.others = append(fights.others, fight)
		}
	}
}

// whole rounds a count, which the ledger has scaled if it left a tail out.
func whole(count float64) int64 { return int64(math.Round(count)) }

func (r Run) readLogs(x *result.Explanation, fights *fights) {
	for _, part := range r.Stats.Time {
		if part.Time > 0 {
			x.Costs = append(x.Costs, result.Cost{Cause: part.Name, Seconds: part.Time.Seconds()})
		}
	}
	reasons := map[string]result.Wait{}
	for _, log := range r.Observed.Logs {
		for reason, waits := range log.Reasons {
			sum := reasons[reason]
			reasons[reason] = result.Wait{Reason: reason, Count: sum.Count + waits.Count, Seconds: sum.Seconds + r.seconds(float64(waits.Nanoseconds))}
		}
		for key, waits := range log.Rows {
			fight := fights.row(key)
			fight.Waits += waits.Count
			fight.WaitedSeconds += r.seconds(float64(waits.Nanoseconds))
		}
	}
	for _, reason := range slices.Sorted(maps.Keys(reasons)) {
		x.Waits = append(x.Waits, reasons[reason])
	}
}

// fights collects what was fought over.
type fights struct {
	rows   map[core.Key]*result.Fight // with no names yet
	others []result.Fight
}

func (f *fights) row(key core.Key) *result.Fight {
	if f.rows[key] == nil {
		f.rows[key] = new(result.Fight)
	}
	return f.rows[key]
}

// How many are listed for the time that they lost, and how many rows for their aborts.
const mostFights, mostAborting = 8, 3

// worst returns those to list, with the most time lost first.
func (f *fights) worst(describe func(core.Key) string) []result.Fight {
	keys := slices.Sorted(maps.Keys(f.rows))
	top := func(n int, by func(*result.Fight) float64) (rows []result.Fight) {
		slices.SortStableFunc(keys, func(a, b core.Key) int { return cmp.Compare(by(f.rows[b]), by(f.rows[a])) })
		for _, key := range keys[:min(n, len(keys))] {
			if fight := f.rows[key]; by(fight) > 0 {
				fight.Name = describe(key)
				rows = append(rows, *fight)
			}
		}
		return rows
	}
	all := append(f.others, top(mostFights, (*result.Fight).Lost)...)
	slices.SortStableFunc(all, func(a, b result.Fight) int { return cmp.Compare(b.Lost(), a.Lost()) })
	all = all[:min(len(all), mostFights)]
	for _, fight := range top(mostAborting, func(fight *result.Fight) float64 { return float64(fight.Aborts) }) {
		if !slices.Contains(all, fight) {
			all = append(all, fight)
		}
	}
	return all
}
