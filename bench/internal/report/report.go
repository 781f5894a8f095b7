// Package report turns saved results into a page, figures and data files.
package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"maps"
	"net/url"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/contend-db/contend/bench/internal/chart"
	"github.com/contend-db/contend/bench/internal/explain"
	"github.com/contend-db/contend/bench/internal/measure"
	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/texttable"
	"github.com/contend-db/contend/internal/printable"
)

// Page is the name of a report's page.
const Page = "index.html"

// maxFigures keeps the page readable, and quick to make, for any sweep.
const maxFigures = 96

// Options steer a report.
type Options struct {
	// Dirs gives the folder that each result came from.
	Dirs map[*result.Result]string
	// Paper has the figures and tables for a paper, by the names of their files.
	Paper map[string][]byte
	// X is the setting for the x axis, wherever it was swept.
	X string
	// Gaps and Expected are what sweep.Missing says of the results.
	Gaps     []sweep.Gap
	Expected map[*result.Result]*result.Expected
}

// A Report is made in memory, and then saved.
type Report struct {
	// Gaps say what the results lack. The page starts with them.
	Gaps []sweep.Gap
	// Paper names the files in PaperDir.
	Paper []string
	dir   string
	files []file
}

// Each mix of the facets is a section, unless one is asked for as the x axis.
var facets = []string{"label", "workload", result.Mode, result.Hardware, result.Build}

type section struct {
	*result.Comparison
	Title, Summary string
	Winners        *texttable.Table
	Figures        []*drawn
	Runs           []run
	results        []*result.Result
}

func (s *section) Heading() []string { return texttable.Heading(s.Comparison) }

// Notices lists where the section's runs differed from what was asked for.
func (s *section) Notices() (notices []string) {
	seen := map[string]bool{}
	for _, r := range s.results {
		for _, notice := range r.Notices {
			if !seen[notice] {
				seen[notice] = true
				notices = append(notices, notice)
			}
		}
	}
	return notices
}

func (s *section) Tables() []*texttable.Table {
	return slices.Concat([]*texttable.Table{texttable.Main(s.Comparison)}, explain.Tables(s.Comparison), texttable.Details(s.Comparison))
}

type drawn struct {
	view
	Name  string
	SVG   template.HTML
	files []file
}

type run struct {
	*result.Result
	Settings, Speed string
	Links           []link
}

type link struct {
	Name string
	URL  template.URL
}

func split(results []*result.Result, x string, expected map[*result.Result]*result.Expected) (sections []*section) {
	facetsOf := func(r *result.Result) result.Settings {
		own := result.Settings{
			"label": r.Label, "workload": r.Workload, result.Mode: strings.Join(r.Modes(), "+"),
			result.Hardware: r.Machine.Hardware(), result.Build: r.Machine.Build(),
		}
		if delete(own, x); x == "label" {
			delete(own, result.Build) // labels are what tells builds apart
		}
		return own
	}
	var keys []result.Settings
	for _, own := range ordered.GroupBy(results, func(r *result.Result) string { return facetsOf(r).Key() }) {
		sections, keys = append(sections, &section{results: own}), append(keys, facetsOf(own[0]))
	}
	_, varied := result.Split(keys)
	for i, s := range sections {
		var parts []string
		for _, name := range facets {
			if value := keys[i][name]; value != "" && (name != result.Hardware && name != result.Build || slices.Contains(varied, name)) {
				parts = append(parts, value)
			}
		}
		s.Title, s.Comparison = strings.Join(parts, " · "), result.Compare(s.results)
		s.MarkMissing(expected)
		s.Winners, s.Summary = winners(s.Comparison)
	}
	return sections
}

// listRuns links each run's files from a page in dir.
func (s *section) listRuns(dir string, dirs map[*result.Result]string) {
	for _, cell := range s.Cells {
		for _, e := range cell.Entries {
			for _, r := range slices.Concat(e.Runs, e.Failed) {
				row := run{Result: r, Settings: e.Name() + " " + cell.Settings.Format(s.Swept), Speed: texttable.Count(r.TxnPerSec)}
				profile := "profile"
				if r.VirtualProfile {
					profile = "profile in virtual time"
				} else if r.Simulated {
					profile = "profile of the simulator"
				}
				for _, file := range [][2]string{{profile, r.Files.Profile}, {"histogram", r.Files.Histogram}, {"counterexample", r.Files.Counterexample}} {
					if path, err := filepath.Rel(dir, filepath.Join(dirs[r], file[1])); err == nil && filepath.IsLocal(file[1]) {
						// Escaped, and led by a dot so that it can name no scheme.
						row.Links = append(row.Links, link{file[0], template.URL((&url.URL{Path: "./" + filepath.ToSlash(path)}).EscapedPath())})
					}
				}
				s.Runs = append(s.Runs, row)
			}
		}
	}
}

//go:embed page.html
var pageText string

var page = template.Must(template.New("").Parse(pageText))

// Make makes the report that is to be saved in dir, and writes nothing. dir must be
// an absolute path, as Dirs must be.
func Make(dir string, results []*result.Result, o Options) (*Report, error) {
	if err := checkDir(dir); err != nil {
		return nil, err
	}
	sections := split(results, o.X, o.Expected)
	gaps := slices.Concat(o.Gaps, undecided(sections))
	looks := chart.NewPalette(results)
	var all []*drawn
	for _, s := range sections {
		s.listRuns(dir, o.Dirs)
		for _, f := range views(s.Comparison, s.results, looks, o.X) {
			s.Figures = append(s.Figures, &drawn{view: f})
		}
		all = append(all, s.Figures...)
	}
	leftOut, err := drawAll(all)
	if err != nil {
		return nil, err
	}
	paper := slices.Sorted(maps.Keys(o.Paper))
	var html bytes.Buffer
	err = page.Execute(&html, struct {
		Gaps          []sweep.Gap
		Sections      []*section
		Runs, LeftOut int
		Paper         []string
	}{gaps, sections, len(results), leftOut, paper})
	if err != nil {
		return nil, err
	}
	sheets, err := measure.CSV(results)
	if err != nil {
		return nil, err
	}
	// The page is saved first, since it is what marks the folder as a report.
	files := []file{{Page, []byte(printable.Lines(html.String()))}, {"benchstat.txt", benchstatData(sections)}}
	for name, sheet := range sheets {
		if name != measure.MainCSV {
			name = filepath.Join(listsDir, name)
		}
		files = append(files, file{name, sheet})
	}
	for _, name := range paper {
		files = append(files, file{filepath.Join(PaperDir, name), o.Paper[name]})
	}
	for _, f := range all {
		files = append(files, f.files...)
	}
	return &Report{Gaps: gaps, Paper: paper, dir: dir, files: files}, nil
}

func drawAll(all []*drawn) (leftOut int, err error) {
	byRank := slices.SortedStableFunc(slices.Values(all), func(a, b *drawn) int { return cmp.Compare(a.rank, b.rank) })
	chosen := byRank[:min(len(all), maxFigures)]
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	n := 0
	for _, f := range all {
		if !slices.Contains(chosen, f) {
			continue
		}
		n++
		f.Name = fmt.Sprintf("%02d-%s", n, f.kind)
		group.Go(func() error {
			svg, pdf, err := f.Render()
			if err != nil {
				return err
			}
			f.SVG = template.HTML(svg[bytes.Index(svg, []byte("<svg")):]) // the library escapes its text
			path := filepath.Join(figuresDir, f.Name)
			f.files = []file{{path + ".svg", svg}, {path + ".pdf", pdf}}
			return nil
		})
	}
	return len(all) - n, group.Wait()
}
