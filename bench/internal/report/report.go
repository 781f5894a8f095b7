// Package report turns saved results into a page, figures and data files.
package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/table"
)

// Page is the name of a report's page.
const Page = "index.html"

// maxFigures keeps the page readable, and quick to make, for any sweep.
const maxFigures = 96

// Options steer a report.
type Options struct {
	// Dirs gives the folder that each result came from.
	Dirs map[*result.Result]string
	// Protocols fixes the order in which colours and markers are given out.
	Protocols []string
	// X is the setting for the x axis, wherever it was swept.
	X string
}

// facets are the settings that are never an axis. Each mix of them is a section.
var facets = []string{"label", "workload", result.Mode, result.Hardware, result.Build}

type section struct {
	*result.Comparison
	Title, Summary string
	Winners        *table.Table
	Figures        []*drawn
	Runs           []run
	results        []*result.Result
}

func (s *section) Heading() []string { return table.Heading(s.Comparison) }

func (s *section) Tables() []*table.Table {
	return append([]*table.Table{table.Main(s.Comparison)}, table.Details(s.Comparison)...)
}

type drawn struct {
	figure
	Name string
	SVG  template.HTML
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

func split(results []*result.Result) (sections []*section) {
	var keys []result.Settings
	byKey := map[string]*section{}
	for _, r := range results {
		key := result.Settings{
			"label": r.Label, "workload": r.Workload, result.Mode: strings.Join(r.Modes(), "+"),
			result.Hardware: r.Machine.Hardware(), result.Build: r.Machine.Build(),
		}
		s := byKey[key.Key()]
		if s == nil {
			s = new(section)
			byKey[key.Key()], sections, keys = s, append(sections, s), append(keys, key)
		}
		s.results = append(s.results, r)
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
		s.Winners, s.Summary = winners(s.Comparison)
	}
	return sections
}

// listRuns links each run's files from a page in dir.
func (s *section) listRuns(dir string, dirs map[*result.Result]string) {
	for _, cell := range s.Cells {
		for _, e := range cell.Entries {
			for _, r := range slices.Concat(e.Runs, e.Failed) {
				row := run{Result: r, Settings: e.Name() + " " + cell.Settings.Format(s.Swept), Speed: table.Count(r.TxnPerSec)}
				for _, file := range [][2]string{{"profile", r.Files.Profile}, {"histogram", r.Files.Histogram}, {"counterexample", r.Files.Counterexample}} {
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

var (
	page       = template.Must(template.New("").Parse(pageText))
	figureFile = regexp.MustCompile(`^\d\d-[a-z-]+\.(svg|pdf)$`)
)

// prepare makes dir ready for a report. It replaces an earlier one, and nothing else.
func prepare(dir string) error {
	entries, _ := os.ReadDir(dir) // MkdirAll meets any fault
	if old, _ := os.ReadFile(filepath.Join(dir, Page)); len(entries) > 0 && !bytes.Contains(old, []byte(generator)) {
		return fmt.Errorf("%s is neither empty nor an earlier report", dir)
	}
	err := os.MkdirAll(filepath.Join(dir, "figures"), 0o777)
	entries, _ = os.ReadDir(filepath.Join(dir, "figures"))
	for _, entry := range entries {
		if figureFile.MatchString(entry.Name()) {
			err = errors.Join(err, os.Remove(filepath.Join(dir, "figures", entry.Name())))
		}
	}
	// So that one that is cut off is still known for a report.
	return errors.Join(err, os.WriteFile(filepath.Join(dir, Page), []byte(generator), 0o666))
}

const generator = `<meta name="generator" content="contend report">`

// Write writes a report into dir, which must be an absolute path, as Dirs must be.
func Write(dir string, results []*result.Result, o Options) error {
	if err := prepare(dir); err != nil {
		return err
	}
	sections := split(results)
	looks := &styles{protocols: slices.Clone(o.Protocols), variants: map[string][]string{}}
	var all []*drawn
	for _, s := range sections {
		s.listRuns(dir, o.Dirs)
		for _, f := range figures(s.Comparison, looks, o.X) {
			s.Figures = append(s.Figures, &drawn{figure: f})
		}
		all = append(all, s.Figures...)
	}
	leftOut, err := drawAll(filepath.Join(dir, "figures"), all)
	if err != nil {
		return err
	}
	var html bytes.Buffer
	err = page.Execute(&html, struct {
		Sections      []*section
		Runs, LeftOut int
	}{sections, len(results), leftOut})
	sheet, errCSV := csvData(results)
	return errors.Join(err, errCSV,
		os.WriteFile(filepath.Join(dir, Page), html.Bytes(), 0o666),
		os.WriteFile(filepath.Join(dir, "results.csv"), sheet, 0o666),
		os.WriteFile(filepath.Join(dir, "benchstat.txt"), benchstatData(sections), 0o666))
}

func drawAll(dir string, all []*drawn) (leftOut int, err error) {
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
			svg, pdf, err := f.render()
			if err != nil {
				return err
			}
			f.SVG = template.HTML(svg[bytes.Index(svg, []byte("<svg")):]) // the library escapes its text
			path := filepath.Join(dir, f.Name)
			return errors.Join(os.WriteFile(path+".svg", svg, 0o666), os.WriteFile(path+".pdf", pdf, 0o666))
		})
	}
	return len(all) - n, group.Wait()
}
