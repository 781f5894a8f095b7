package texttable

import (
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
)

func TestTheMaximumShowsATransactionThatStarvedInOneRun(t *testing.T) {
	var results []*result.Result
	for _, longest := range []int64{9_000, 2_000_000_000, 8_000} {
		latency := result.Latency{P50: 1000, P99: 2000, P999: 3000, Max: longest}
		results = append(results, &result.Result{Protocol: "nowait", Outcomes: result.Outcomes{Commits: 1, Latency: latency}})
	}
	main := Main(result.Compare(results))
	if got := main.Groups[0][0][slices.Index(main.Header, "max")]; got != Time(2e9) {
		t.Errorf("the maximum is %s in:\n%s", got, main)
	}
}

func TestMissesAreNotedUnderTheTable(t *testing.T) {
	run := func(protocol string, workers int, misses int64) *result.Result {
		return &result.Result{Protocol: protocol, Workers: workers, Misses: misses, Outcomes: result.Outcomes{Commits: 100}}
	}
	for want, results := range map[string][]*result.Result{
		"calvin 0, occ 0.15.": {run("calvin", 1, 0), run("occ", 1, 10), run("occ", 1, 20)},
		"occ 0 to 0.4.":       {run("occ", 1, 0), run("occ", 8, 40)},
	} {
		text := Text(result.Compare(results))
		if !strings.HasSuffix(text, "\n\nMisses (reads and writes that found no row) per transaction: "+want+"\n") {
			t.Errorf("want the misses %q in:\n%s", want, text)
		}
	}
	if text := Text(result.Compare([]*result.Result{run("occ", 1, 0)})); strings.Contains(text, "Misses") {
		t.Errorf("a run with no misses has a note:\n%s", text)
	}
}

func TestNoFigureClaimsMoreThanWasMeasured(t *testing.T) {
	latency := result.Latency{P50: 1000, P99: 2000, P999: 2000, Max: 2000}
	run := func(repeat int, varied bool, speed float64) *result.Result {
		return &result.Result{
			Protocol: "occ", Repeat: repeat, Simulated: true, TimingVaried: varied, TxnPerSec: speed,
			Outcomes: result.Outcomes{Commits: 500, Latency: latency},
		}
	}
	for _, c := range []struct {
		results      []*result.Result
		column, want string
	}{
		{[]*result.Result{run(1, false, 100), run(2, false, 100)}, "spread", "-"},
		{[]*result.Result{run(1, false, 100), run(2, false, 100)}, "notes", "SIMULATED on an unnamed model, 1 of the runs are copies of others"},
		{[]*result.Result{run(1, true, 9997), run(2, true, 10_003)}, "spread", "±0.03%"},
		{[]*result.Result{run(1, true, 100)}, "p99", "2µs"},
		{[]*result.Result{run(1, true, 100)}, "p99.9", "-"},
		{[]*result.Result{{Seconds: 0.001}}, "notes", "too short to time"},
	} {
		main := Main(result.Compare(c.results))
		if got := main.Groups[0][0][slices.Index(main.Header, c.column)]; got != c.want {
			t.Errorf("%s is %q, want %q, in:\n%s", c.column, got, c.want, main)
		}
	}
}
