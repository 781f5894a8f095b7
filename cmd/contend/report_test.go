package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/net/html"
	"golang.org/x/perf/benchfmt"

	"github.com/contend-db/contend/internal/rig"
)

// browse returns a page's document as Chromium has built it.
func browse(t *testing.T, path string) *html.Node {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if browser, err := exec.LookPath(name); err == nil {
			dom := succeed(t, exec.Command(browser, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
				"--disable-background-networking", "--user-data-dir="+t.TempDir(), "--dump-dom", (&url.URL{Scheme: "file", Path: path}).String()))
			page, err := html.Parse(strings.NewReader(dom))
			rig.Must(t, err)
			return page
		}
	}
	t.Skip("this test opens the report in Chromium, which is not installed")
	return nil
}

func attribute(n *html.Node, name string) string {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

// find returns the elements with a tag, a class or an id.
func find(within *html.Node, what string) (found []*html.Node) {
	for n := range within.Descendants() {
		if n.Type == html.ElementNode && slices.Contains([]string{n.Data, attribute(n, "class"), attribute(n, "id")}, what) {
			found = append(found, n)
		}
	}
	return found
}

func texts(within *html.Node, what string) (all []string) {
	for _, n := range find(within, what) {
		text := ""
		for inner := range n.Descendants() {
			if inner.Type == html.TextNode {
				text += inner.Data
			}
		}
		all = append(all, text)
	}
	return all
}

const hostile = `=1+1"><script>document.title='x'</script>&amp;`

func TestTheReportInABrowser(t *testing.T) {
	t.Parallel()
	long(t)
	dir := filepath.Join(t.TempDir(), "a b#c?")
	succeed(t, command("run --simulate --workers 8 --rows 2000 --txns 400 --batch 200 --theta 0,0.9 --seed 1,2,3 --profile cpu --protocol nowait,hstore,strife",
		"--label", hostile, "--out", dir))
	succeed(t, command("report", dir))
	report := filepath.Join(dir, "report")
	speeds := map[[2]string][]float64{}
	for _, l := range readLines(t, dir) {
		key := [2]string{string(l.Params["theta"]), l.Protocol}
		speeds[key] = append(speeds[key], l.TxnPerSec)
		slices.Sort(speeds[key])
	}
	checkData(t, report, speeds)

	page := browse(t, filepath.Join(report, "index.html"))
	if len(find(page, "script")) > 0 || !strings.HasPrefix(texts(page, "h2")[0], hostile) {
		t.Errorf("the label did not stay text: %q", texts(page, "h2"))
	}
	rows := find(find(page, "main")[0], "tr")[1:]
	best := map[string]float64{}
	for _, row := range rows {
		cells := texts(row, "td")
		want := speeds[[2]string(cells[:2])][1]
		if best[cells[0]] = max(best[cells[0]], want); strings.ReplaceAll(cells[2], ",", "") != fmt.Sprintf("%.0f", want) || !strings.Contains(cells[len(cells)-1], "SIMULATED") {
			t.Errorf("the row %q should have the median %.0f", cells, want)
		}
	}
	for _, row := range find(find(page, "winners")[0], "tr")[1:] {
		if cells := texts(row, "td"); strings.ReplaceAll(cells[2], ",", "") != fmt.Sprintf("%.0f", best[cells[0]]) {
			t.Errorf("the winner's row is %q", cells)
		}
	}
	var kinds []string
	for _, figure := range find(page, "figure") {
		labels := texts(figure, "text")
		if kinds = append(kinds, attribute(figure, "id")[3:]); !strings.HasPrefix(labels[0], "SIMULATED") || !strings.Contains(strings.Join(labels, " "), "strife") {
			t.Errorf("figure %s has the texts %q", attribute(figure, "id"), labels)
		}
	}
	if got := strings.Join(kinds, " "); len(rows) != 6 || got != "throughput aborts percentiles latency latency-throughput timeline time phases stages" {
		t.Errorf("%d rows, and the figures %s", len(rows), got)
	}
	checkCurves(t, find(page, "figure")[0], speeds)
	links := 0
	for _, a := range find(page, "a") {
		if target, err := url.Parse(attribute(a, "href")); err != nil || target.Host != "" {
			t.Errorf("the link %q leaves the folder", attribute(a, "href"))
		} else if info, err := os.Stat(filepath.Join(report, target.Path)); target.Path != "" {
			if links++; err != nil || info.Size() == 0 {
				t.Errorf("the link to %s is dead", target.Path)
			}
		}
	}
	if links != 2+2*len(kinds)+2*18 {
		t.Errorf("%d links, want the data, two for each figure and two for each run", links)
	}
}

// checkCurves wants the drawn heights to be one linear function of the medians.
func checkCurves(t *testing.T, figure *html.Node, speeds map[[2]string][]float64) {
	t.Helper()
	var heights, medians []float64
	for _, path := range find(figure, "path") {
		var x1, y1, x2, y2 float64
		n, _ := fmt.Sscanf(attribute(path, "d"), "M%g,%gL%g,%g", &x1, &y1, &x2, &y2)
		if n == 4 && x2-x1 > 100 && strings.Contains(attribute(path, "style"), "stroke-width:1.1") {
			heights = append(heights, y1, y2)
		}
	}
	for _, protocol := range []string{"nowait", "hstore", "strife"} {
		medians = append(medians, speeds[[2]string{"0", protocol}][1], speeds[[2]string{"0.9", protocol}][1])
	}
	if len(heights) != len(medians) {
		t.Fatalf("the figure has %d points", len(heights))
	}
	scale := (slices.Max(heights) - slices.Min(heights)) / (slices.Max(medians) - slices.Min(medians))
	for i := range heights {
		if want := slices.Min(heights) + scale*(medians[i]-slices.Min(medians)); math.Abs(heights[i]-want) > 0.1 {
			t.Errorf("the point for %.0f txn/s is at %.1f, want %.1f", medians[i], heights[i], want)
		}
	}
}

func checkData(t *testing.T, report string, speeds map[[2]string][]float64) {
	t.Helper()
	sheet, errSheet := os.ReadFile(filepath.Join(report, "results.csv"))
	bench, errBench := os.ReadFile(filepath.Join(report, "benchstat.txt"))
	rows, err := csv.NewReader(strings.NewReader(string(sheet))).ReadAll()
	rig.Must(t, errors.Join(errSheet, errBench, err))
	for _, row := range rows[1:] {
		cell := func(name string) string { return row[slices.Index(rows[0], name)] }
		speed, _ := strconv.ParseFloat(cell("txn_per_sec"), 64)
		if cell("label") != "'"+hostile || cell("simulated") != "true" || !slices.Contains(speeds[[2]string{cell("theta"), cell("protocol")}], speed) {
			t.Errorf("the CSV has the row %q", row)
		}
	}
	benchmarks := 0
	for reader := benchfmt.NewReader(strings.NewReader(string(bench)), ""); reader.Scan(); {
		if r, ok := reader.Result().(*benchfmt.Result); ok && r.GetConfig("mode") == "simulated" && strings.Contains(r.Name.String(), "/protocol=") {
			benchmarks++
		}
	}
	if len(rows) != 19 || benchmarks != 18 {
		t.Errorf("%d rows of CSV and %d benchmarks, for 18 runs", len(rows), benchmarks)
	}
}
