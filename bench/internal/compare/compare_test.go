package compare

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/rig"
)

func runOf(protocol string, repeat, second int, speed float64) *result.Result {
	return &result.Result{
		Protocol: protocol, Workload: "ycsb", Repeat: repeat, Started: time.Unix(int64(second), 0),
		Params: map[string]result.Value{}, Seconds: 1, Outcomes: result.Outcomes{Commits: int64(speed)},
	}
}

// inTurns makes ten pairs for each of six protocols. The machine's speed swings by a third from pair to pair,
// and by a twentieth within one. The new side of the first protocol has that share of its speed.
func inTurns(rng *rand.Rand, share float64) (sides [2][]*result.Result) {
	for pair := range 10 {
		machine := 1e6 * math.Exp(0.3*rng.NormFloat64())
		for protocol := range 6 {
			for side := range sides {
				speed := machine * math.Exp(0.05*rng.NormFloat64())
				if side == 1 && protocol == 0 {
					speed *= share
				}
				sides[side] = append(sides[side], runOf(fmt.Sprint("p", protocol), pair+1, 2*pair+side, speed))
			}
		}
	}
	return sides
}

func compared(t *testing.T, sides [2][]*result.Result) *Comparison {
	t.Helper()
	c, err := New(sides, Question{Y: "throughput"})
	rig.Must(t, err)
	return c
}

func TestAWholeTableIsWrongAboutOneTimeInTwenty(t *testing.T) {
	const tries = 200
	rng, alarms, found := rand.New(rand.NewPCG(1, 2)), 0, 0
	for range tries {
		if strings.Count(compared(t, inTurns(rng, 1)).String(), unclear) < 6 {
			alarms++
		}
		if strings.HasSuffix(compared(t, inTurns(rng, 0.8)).rows[0].verdict, "SLOWER") {
			found++
		}
	}
	rig.Near(t, "the share of false alarms", float64(alarms)/tries, 0.01, 0.09)
	rig.Near(t, "the share of slow-downs that were found", float64(found)/tries, 0.99, 1)
}

// The logarithms are 1, 2, 3 against 3, 4, 5. R's t.test gives -0.267 to 4.267 for their difference.
func TestRunsThatDidNotTakeTurnsGetWelchsInterval(t *testing.T) {
	var sides [2][]sample
	for side := range sides {
		for i := range 3 {
			sides[side] = append(sides[side], sample{runOf("occ", i+1, 10*side+i, 1), math.Exp(float64(1 + i + 2*side))})
		}
	}
	r := ratioOf(sides[0], sides[1], 1, 0)
	if got := fmt.Sprintf("%.3f %.3f %.3f %v", math.Log(r.Low), math.Log(r.Median), math.Log(r.High), r.paired); got != "-0.267 2.000 4.267 false" {
		t.Errorf("the logarithms of the interval are %s", got)
	}
	rig.Near(t, "the widening by a drift of a tenth", ratioOf(sides[0], sides[1], 1, 0.1).High/r.High, 1.0999, 1.1001)
}

func TestWhatCannotBeComparedIsSaid(t *testing.T) {
	failed := runOf("mvto", 1, 0, 5)
	failed.Error = "a cycle"
	sides := [2][]*result.Result{{runOf("occ", 1, 0, 10), runOf("si", 1, 0, 5), runOf("mvto", 1, 0, 5)}, {runOf("occ", 1, 0, 20), failed}}
	for side, prefetch := range []result.Value{"on", "off"} {
		for _, r := range sides[side] {
			r.Params["prefetch"] = prefetch
		}
	}
	c := compared(t, sides)
	for _, want := range []string{"2.00", "one run has no spread", "only in OLD", "FAILED in NEW", `differ in prefetch, from "on" to "off"`, "did not run in turns"} {
		if !strings.Contains(c.String(), want) {
			t.Errorf("%q is not in:\n%s", want, c)
		}
	}
	rig.Fails(t, c.CheckIdentical(), "2 of 3")
	sides[1][0].Simulated, failed.Simulated = true, true
	_, err := New(sides, Question{Y: "throughput"})
	rig.Fails(t, err, "simulated")
}

func TestSimulatedRunsAreIdenticalOnlyIfAllTheirOutcomesAre(t *testing.T) {
	a, b := runOf("occ", 1, 0, 10), runOf("occ", 1, 9, 10)
	a.Simulated, b.Simulated, b.Machine.CPU = true, true, "another"
	rig.Must(t, compared(t, [2][]*result.Result{{a}, {b}}).CheckIdentical())
	b.Latency.Max++
	rig.Fails(t, compared(t, [2][]*result.Result{{a}, {b}}).CheckIdentical(), "1 of 1")
}

func TestRunsThatDifferInASettingWhichOthersLackAreNeverMerged(t *testing.T) {
	durable, openLoop := runOf("occ", 1, 0, 1), runOf("occ", 1, 0, 2)
	durable.Durable, openLoop.Params["rate"] = true, "100"
	c := compared(t, [2][]*result.Result{{runOf("occ", 1, 0, 10), durable, openLoop}, {runOf("occ", 1, 0, 20)}})
	if text := c.String(); len(c.rows) != 3 || strings.Count(text, "only in OLD") != 2 || !strings.Contains(text, " 2.00 ") || !strings.Contains(text, "durable") {
		t.Errorf("the comparison is:\n%s", text)
	}
}
