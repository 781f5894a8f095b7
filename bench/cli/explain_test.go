package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/pprof/profile"

	"github.com/contend-db/contend/bench/internal/explain"
	"github.com/contend-db/contend/bench/internal/result"
	_ "github.com/contend-db/contend/cc/waitdie"
	"github.com/contend-db/contend/internal/rig"
)

// contend runs a command that must succeed, and returns what it prints.
func contend(t *testing.T, command string, more ...string) string {
	t.Helper()
	var out, messages bytes.Buffer
	if status := execute(t.Context(), append(strings.Fields(command), more...), &out, &messages); status != 0 {
		t.Fatalf("%s exits with %d: %s", command, status, &messages)
	}
	return out.String()
}

func decode[T explain.Document | result.Result | traceFile](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatal(err)
	}
	return value
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// plantedLine returns the line of planted_test.go that has a comment.
func plantedLine(t *testing.T, comment string) int64 {
	return int64(1 + slices.IndexFunc(strings.Split(read(t, "planted_test.go"), "\n"), func(line string) bool { return strings.HasSuffix(line, "// "+comment) }))
}

// hottestLine returns the line of planted_test.go that has the most time of its own, apart from waiting.
func hottestLine(t *testing.T, dir string, r *result.Result) (hottest int64) {
	p, err := profile.ParseData([]byte(read(t, dir, r.Files.Profile)))
	if err != nil {
		t.Fatal(err)
	}
	times, all := map[int64]int64{}, 0.0
	for _, s := range p.Sample {
		all += float64(s.Value[1])
		if leaf := s.Location[0].Line[0]; strings.HasSuffix(leaf.Function.Filename, "planted_test.go") && s.Label["cause"][0] != "waiting" {
			if times[leaf.Line] += s.Value[1]; times[leaf.Line] > times[hottest] {
				hottest = leaf.Line
			}
		}
	}
	rig.Near(t, "the profile's total", all/1e9/float64(r.Workers)/r.Seconds, 0.98, 1.02)
	return hottest
}

func TestExplainNamesAPlantedSlowDownFirstAndPredictsItsGain(t *testing.T) {
	rig.OnlySimulates(t)
	const settings = " --simulate --workers 8 --rows 100k --theta 0 --ops 8 --txns 1500 --json --protocol planted --planted.fault"
	for _, c := range []struct{ fault, mended, without string }{
		{"counter", "none", "the moves of the planted counter"},
		{"line", "none", fmt.Sprintf("the false sharing of the words made at cli/planted_test.go:%d", plantedLine(t, "made: line"))},
		{"latch", "short-latch", fmt.Sprintf("the work at cli/planted_test.go:%d", plantedLine(t, "culprit: latch"))},
	} {
		dir := t.TempDir()
		slow := decode[explain.Document](t, contend(t, "explain"+settings, c.fault, "--profile", "cpu", "--out", dir)).Runs[0]
		mended := decode[result.Result](t, contend(t, "run"+settings, c.mended, "--out", t.TempDir()))
		first, gain := slow.Explanation.Helps[0], mended.TxnPerSec/slow.TxnPerSec
		if first.Without != c.without || gain < 1.2 || math.Abs(first.SpeedUp/gain-1) > 0.2 {
			t.Errorf("%s: explain starts with %+v, and mending it gives %.2f", c.fault, first, gain)
		}
		if got, want := hottestLine(t, dir, slow), plantedLine(t, "culprit: "+c.fault); got != want {
			t.Errorf("%s: the profile has line %d on top, and not %d", c.fault, got, want)
		}
	}
}

const contended = " --workers 2 --rows 40 --ops 8 --partitions 1 --protocol nowait,waitdie --repeat 1"

func TestAnExplanationAddsUpAndReachesTheReport(t *testing.T) {
	for _, mode := range []string{" --simulate --txns 1000", " --duration 100ms"} {
		dir := t.TempDir()
		document := decode[explain.Document](t, contend(t, "explain --json"+contended+mode, "--out", dir))
		costs := map[string]float64{}
		for _, r := range document.Runs {
			var all float64
			for _, cost := range r.Explanation.Costs {
				all += cost.Seconds
			}
			rig.Near(t, r.Protocol+"'s costs", all/r.Seconds, 0.99, 1.01)
			costs[r.Protocol] = 2e9 * all / float64(r.Commits)
			if x := r.Explanation; (len(x.Helps) > 0) != r.Simulated || r.Observed == r.Simulated || r.Aborts > 0 && len(x.Fights) == 0 {
				t.Errorf("%s%s has the explanation %+v", r.Protocol, mode, x)
			}
		}
		gap, sum := document.Gaps[0], 0.0
		for _, d := range gap.Differences {
			sum += d.SlowerNs - d.FasterNs
		}
		rig.Near(t, "what the differences leave of the gap", sum-(costs[gap.Slower]-costs[gap.Faster]), -1e-6, 1e-6)

		contend(t, "report", dir)
		for _, text := range []string{read(t, dir, "report", "index.html"), contend(t, "explain --resume --out", dir)} {
			if !strings.Contains(text, "What makes the gap") || strings.Contains(text, "What would help") != document.Runs[0].Simulated {
				t.Errorf("%s: the tables are not as they should be in %.2000s", mode, text)
			}
		}
	}
}

type traceFile struct {
	TraceEvents []struct {
		Name, Cat, Ph string
		Pid, Tid      int
		Ts, Dur       float64
		Args          struct{ Outcome, Row string }
	}
}

func TestATimelineHasEveryAttemptInNestedSpansAndChangesNoFigure(t *testing.T) {
	for _, mode := range []string{" --simulate", ""} {
		dir, command := filepath.Join(t.TempDir(), "new"), "run --json --txns 500"+strings.Replace(contended, "nowait,", "", 1)+mode
		r := decode[result.Result](t, contend(t, command, "--out", dir, "--timeline", filepath.Join(dir, "t.json")))
		counts, open := map[string]int64{}, map[int][]float64{}
		for _, e := range decode[traceFile](t, read(t, dir, "t.json")).TraceEvents {
			if e.Ph != "X" {
				continue
			}
			counts[e.Cat]++
			counts[e.Args.Outcome]++
			const rounding = 1e-6
			ends := slices.DeleteFunc(open[e.Tid], func(end float64) bool { return end <= e.Ts+rounding })
			if len(ends) > 0 && e.Ts+e.Dur > slices.Min(ends)+rounding || len(ends) == 0 && e.Cat != "phase" && e.Dur > 0 {
				t.Fatalf("%+v is not inside the spans that end at %v", e, ends)
			}
			open[e.Tid] = append(ends, e.Ts+e.Dur)
		}
		if counts["committed"] != r.Commits || counts["attempt"] != r.Commits+r.Aborts || counts["back-off"] != r.Aborts || len(open) != 2 {
			t.Errorf("a run of %+v has the spans %v", r.Outcomes, counts)
		}
		if !r.Simulated {
			continue
		}
		plain := decode[result.Result](t, contend(t, command, "--out", t.TempDir()))
		if plain.Outcomes != r.Outcomes || plain.Seconds != r.Seconds || counts["wait"] == 0 {
			t.Errorf("the run has %+v and %d waits, and %+v without a timeline", r.Outcomes, counts["wait"], plain.Outcomes)
		}
	}
}

func TestATimelineThatCannotBeSavedIsRefusedBeforeAnyRun(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{"planted_test.go", filepath.Join(dir, "missing", "t.json")} {
		var messages bytes.Buffer
		status := execute(t.Context(), []string{"run", "--protocol", "nowait", "--out", filepath.Join(dir, "out"), "--timeline", path}, &messages, &messages)
		if made, _ := os.ReadDir(dir); status != exitBadInput || !strings.Contains(messages.String(), "--timeline: ") || len(made) > 0 {
			t.Errorf("%s: status %d, with %v made: %s", path, status, made, &messages)
		}
	}
}
