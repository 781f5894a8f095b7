package figure

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/chart"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/rig"
)

// study has three repeats at each point. occ's median is 1,000 for each worker at theta 0, and half that at 0.9. mine has twice occ's.
func study() (results []*result.Result) {
	for faster, protocol := range []string{"occ", "mine"} {
		for _, workers := range []int{1, 4} {
			for slower, theta := range []result.Value{"0", "0.9"} {
				for repeat, noise := range []int{9, 10, 12} {
					results = append(results, &result.Result{
						Protocol: protocol, Workload: "ycsb", Workers: workers, Repeat: repeat + 1, Params: map[string]result.Value{"theta": theta},
						Simulated: true, TimingVaried: true, Model: "flat", Seconds: 1, Time: []result.Span{{Name: "work", Seconds: 0.75}, {Name: "idle"}, {Name: "waiting", Seconds: 0.25}},
						Outcomes: result.Outcomes{Commits: int64(100 * noise * workers * (1 + faster) / (1 + slower)), Latency: result.Latency{P99: 3000}},
					})
				}
			}
		}
	}
	return results
}

func read(t *testing.T, text string, flags Inputs) (*File, error) {
	path := filepath.Join(t.TempDir(), "f.toml")
	rig.Must(t, os.WriteFile(path, []byte(text), 0o666))
	return Read(path, flags)
}

func made(t *testing.T, text string, results []*result.Result) (files map[string][]byte, told string, err error) {
	f, err := read(t, text, nil)
	if err == nil {
		files, err = f.Make(results, nil, func(format string, args ...any) { told += fmt.Sprintf(format, args...) + "\n" })
	}
	return files, told, err
}

func sheetOf(t *testing.T, text string, results []*result.Result) chart.Sheet {
	t.Helper()
	f, err := read(t, text, nil)
	rig.Must(t, err)
	g, err := newGrid(f.Specs[0], results, nil, t.Logf)
	rig.Must(t, err)
	s, err := g.sheet(chart.NewPalette(results))
	rig.Must(t, err)
	return s
}

func TestAFigureHasTheMediansOfItsPanelsAndSeries(t *testing.T) {
	s := sheetOf(t, "x = 'theta'\npanels = 'workers'\ncolumns = 2\norder = ['mine', 4]\nnames = {occ = 'Silo', 'workers=1' = 'n = 1'}", study())
	var got []string
	for _, ch := range s.Panels {
		for _, c := range ch.Curves {
			got = append(got, fmt.Sprint(ch.Title, " ", c.Name, " ", c.Points))
		}
	}
	want := []string{
		"(a) workers = 4 mine [{0 {8000 7200 9600}} {0.9 {4000 3600 4800}}]", "(a) workers = 4 Silo [{0 {4000 3600 4800}} {0.9 {2000 1800 2400}}]",
		"(b) n = 1 mine [{0 {2000 1800 2400}} {0.9 {1000 900 1200}}]", "(b) n = 1 Silo [{0 {1000 900 1200}} {0.9 {500 450 600}}]",
	}
	if !slices.Equal(got, want) || s.Width != pageWidth || s.Note != "(simulated on flat)" {
		t.Errorf("the sheet is %v wide, notes %q, and has\n%s", s.Width, s.Note, strings.Join(got, "\n"))
	}
}

func TestABaselineIsASeriesOrAPoint(t *testing.T) {
	for baseline, want := range map[string]string{
		"occ":       "throughput relative to occ [{1 {2 1.8 2.4}} {4 {2 1.8 2.4}}]",
		"workers=1": "throughput relative to workers = 1 [{1 {1 0.9 1.2}} {4 {4 3.6 4.8}}]",
	} {
		ch := sheetOf(t, "where.theta = 0\nbaseline = '"+baseline+"'", study()).Panels[0]
		if got := fmt.Sprint(ch.Y.Label, " ", ch.Curves[1].Points); got != want {
			t.Errorf("by %s: %s", baseline, got)
		}
	}
}

func TestAProtocolThatLacksAnOptionIsLevelAlongIt(t *testing.T) {
	results := slices.DeleteFunc(study(), func(r *result.Result) bool { return r.Workers > 1 || r.Protocol == "occ" && r.Params["theta"] != "0" })
	for _, r := range results {
		if r.Protocol == "mine" {
			r.Params = map[string]result.Value{"theta": "0", "mine.alpha": r.Params["theta"]}
		}
	}
	if got := fmt.Sprint(sheetOf(t, "", results).Panels[0].Curves[0].Points); got != "[{0 {1000 900 1200}} {0.9 {1000 900 1200}}]" {
		t.Errorf("occ has %s", got)
	}
}

func TestABreakdownLeavesOutWhatNoRunHas(t *testing.T) {
	ch := sheetOf(t, "y = 'time'\nwhere = ['theta=0', 'workers=1']", study()).Panels[0]
	if got := fmt.Sprint(ch.Parts, ch.Bars[1].Name, ch.Bars[1].Stack); got != "[work waiting]mine[75 25]" {
		t.Errorf("the breakdown is %s", got)
	}
}

func TestATableInBothForms(t *testing.T) {
	files, _, err := made(t, "[table.t]\nx = 'theta'\nwhere.workers = 4\nnames.mine = '100%_|'", study())
	rig.Must(t, err)
	const markdown = `**throughput (txn/s), by theta**

| protocol | 0 | 0.9 |
|---|--:|--:|
| occ | 4.00k ±15.0% | 2.00k ±15.0% |
| 100%\_\| | 8.00k ±15.0% | 4.00k ±15.0% |

Note: simulated on flat.
`
	if got := string(files["t.md"]); got != markdown {
		t.Errorf("the table is\n%s", got)
	}
	if got := string(files["t.tex"]); !strings.Contains(got, `100\%\_\textbar{} & 8.00k ±15.0\% & 4.00k ±15.0\% \\`) || !strings.Contains(got, "simulated on flat") {
		t.Errorf("the table is\n%s", got)
	}
}

func TestWhatIsUnfairOrMissingIsToldOrMarked(t *testing.T) {
	results := study()
	for _, r := range results {
		if r.Protocol == "mine" {
			r.Params["rows"], r.Params["warmup"], r.Seed, r.Unsafe, r.GivenUp = "10", "5", 7, true, 1
		}
	}
	results[0].Error = "broken"
	files, told, err := made(t, "x = 'theta'\npanels = 'workers'\nnames = {mine = 'Ours', ocx = 'Silo'}", results)
	rig.Must(t, err)
	for _, want := range []string{"also differ in rows, seed, warmup", "GAVE UP", "protocol=occ theta=0 workers=1: 1 FAILED", `no run has "ocx"`} {
		if !strings.Contains(told, want) {
			t.Errorf("%q is not in:\n%s", want, told)
		}
	}
	for _, name := range []string{"figure.svg", "table.md", "table.tex"} {
		if text := string(files[name]); !strings.Contains(text, "INCOMPLETE") || !strings.Contains(text, "Ours (unsafe)") || !strings.Contains(text, "gave up") {
			t.Errorf("%s lacks a mark:\n%s", name, text)
		}
	}
}

func TestABadFileNamesTheKeyAndTheChoices(t *testing.T) {
	const good = "panels = 'workers'\n[figure.a]\n"
	for text, want := range map[string][]string{
		good + "colums = 2":                       {"line 3", `"colums"`, `did you mean "columns"`, "x, where, y, panels"},
		good + "columns = 3":                      {"line 3: columns", "1, 2"},
		good + "log = 'z'":                        {"line 3: log", "x, y, none"},
		good + "y = 'thruput'":                    {"line 3: y", `did you mean "throughput"`, "p99", "time.waiting"},
		good + "y = []":                           {"line 3: figure.a.y", "at least one"},
		good + "x = 'skew'":                       {"line 3: x", "protocol, theta, workers"},
		good + "x = 'workers'":                    {"only one of x, panels and series"},
		good + "x = ['theta', 'workers']":         {"line 3: x takes one value"},
		good + "baseline = 'nope'":                {"line 3: baseline", "occ, mine, workers=1"},
		good + "order = ['nope']":                 {"line 3: order", "occ, mine"},
		good + "where.theta = 2":                  {"line 3: where", "0, 0.9"},
		good + "where.thta = 2":                   {"line 3: where", `did you mean "theta"`},
		good + "y = ['time', 'time']":             {"line 3: y", "share their colours"},
		good + "names = {occ = 'a', mine = 'a'}":  {"line 3: names", "both called"},
		good + "where.protocol = ['mine', 'ocx']": {"line 3: where", "no run has protocol=ocx", "occ, mine"},
		good + "font-size = 'big'":                {"line 3: font-size", "from 4 to 24"},
		good + "height = 0.5":                     {"[figure.a]", "no room"},
		good + "y = 'time'\nbaseline='occ'":       {"line 4: baseline", "breakdown"},
		"x = 'theta'":                             {"where", `workers ("1" and "4")`},
		"[figure]\nx = 'theta'":                   {"needs a name", "[figure.skew]"},
		"[[figure]]\nx = 'theta'":                 {"needs a name"},
		"[figure.'a b']":                          {"cannot name a file"},
		"[figures.a]\nx = 'theta'":                {`"figures"`, "[figure.NAME]"},
		"protocol = 'occ'\ntheta = 0.9":           {"an experiment file"},
	} {
		_, _, err := made(t, text, study())
		rig.Fails(t, err, want...)
	}
}

func TestTheFileThatFlagsMakeGivesTheSameFigures(t *testing.T) {
	flags := Inputs{}
	for _, flag := range [][2]string{{"y", "throughput,p99"}, {"where", "workers=4"}, {"names", "occ=Silo"}} {
		rig.Must(t, flags.Set(flag[0], "--"+flag[0], flag[1]))
	}
	first, err := read(t, "names.'theta=0' = 'θ = 0, flat'\n[figure.a]\ncolumns = 2\n[table.a]", flags)
	rig.Must(t, err)
	want, err := first.Make(study(), nil, t.Logf)
	rig.Must(t, err)
	got, _, err := made(t, string(first.Text), study())
	rig.Must(t, err)
	for name := range want {
		if !slices.Equal(got[name], want[name]) {
			t.Errorf("%s differs when it is made from\n%s", name, first.Text)
		}
	}
	if text := string(got["a.md"]); len(got) != 5 || !strings.Contains(text, "Silo") || !strings.Contains(text, "θ = 0, flat") {
		t.Errorf("%d files, and the table\n%s", len(got), text)
	}
}

func TestAWeakProtocolIsMarkedWhereverItIsNamedOrNot(t *testing.T) {
	results := study()
	for _, r := range results {
		r.Unsafe = r.Protocol == "mine"
	}
	const name = "A name that is far too long for the page of a report"
	for _, layout := range []string{"panels = 'workers'", "panels = 'protocol'\nseries = 'workers'", "x = 'protocol'\nseries = 'workers'\nwhere.theta = 0", "series = 'workers'\nwhere.protocol = 'mine'"} {
		files, _, err := made(t, "width = 9\nnames.mine = '"+name+"'\n"+layout, results)
		rig.Must(t, err)
		for _, file := range []string{"figure.svg", "table.md"} {
			if !strings.Contains(string(files[file]), name+" (unsafe)") {
				t.Errorf("%s has no mark with %q", file, layout)
			}
		}
	}
}

func TestRealAndSimulatedRunsAreShownTogetherOnlyByTheirMode(t *testing.T) {
	results := study()
	for _, r := range results {
		r.Simulated = r.Protocol == "mine"
	}
	_, _, err := made(t, "panels = 'workers'", results)
	rig.Fails(t, err, "some are real")
	s := sheetOf(t, "panels = 'workers'\nseries = ['protocol', 'mode']", results)
	if got := s.Panels[0].Curves[0].Name + "; " + s.Panels[0].Curves[1].Name; got != "occ, real; mine, simulated" {
		t.Errorf("the series are %s", got)
	}
}

func TestAFigureOverridesSharedKeysThatDoNotFitIt(t *testing.T) {
	const text = "order = ['mine']\nwhere.workers = 1\nnames.throughput = 'Speed'\n[figure.a]\nwhere = {workers = 4, protocol = 'occ'}"
	ch := sheetOf(t, text, study()).Panels[0]
	if got := fmt.Sprint(ch.Y.Label, ch.Curves[0].Points[0]); got != "Speed (txn/s){0 {4000 3600 4800}}" {
		t.Errorf("the figure has %s", got)
	}
}

func TestXMayBeAMeasureOrHaveZeroOnALogScale(t *testing.T) {
	ch := sheetOf(t, "x = 'throughput'\ny = 'p99'\nwhere.theta = 0", study()).Panels[0]
	if got := fmt.Sprint(ch.X.Label, ch.Curves[0].Points); got != "throughput (txn/s)[{1000 {3 3 3}} {4000 {3 3 3}}]" {
		t.Errorf("the figure has %s", got)
	}
	ch = sheetOf(t, "log = 'x'\nwhere.workers = 1", study()).Panels[0]
	if got := fmt.Sprint(ch.X.Log, ch.X.Ticks); got != "true [{0.45 0} {0.9 0.9}]" {
		t.Errorf("the axis is %s", got)
	}
}

// No protocol can be registered with such a name, but people edit their results.
func TestAProtocolsNameMayHaveASpace(t *testing.T) {
	results := study()
	for _, r := range results {
		r.Protocol = strings.Replace(r.Protocol, "mine", "occ two", 1)
	}
	curves := sheetOf(t, "where.workers = 1\nbaseline = 'occ'\nnames.occ = 'Silo'", results).Panels[0].Curves
	if got := fmt.Sprint(curves[0].Name, ", ", curves[1].Name, curves[1].Points[0]); got != "Silo, occ two{0 {2 1.8 2.4}}" {
		t.Errorf("the figure has %s", got)
	}
}
