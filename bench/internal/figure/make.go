package figure

import (
	"errors"
	"fmt"

	"github.com/contend-db/contend/bench/internal/chart"
	"github.com/contend-db/contend/bench/internal/result"
)

// Make returns the files of all the figures and tables, and the figure file itself, by name. expected is
// from sweep.Missing. tell gets what an author should know before printing them.
func (f *File) Make(results []*result.Result, expected map[*result.Result]*result.Expected, tell func(format string, args ...any)) (map[string][]byte, error) {
	files := map[string][]byte{FileName: f.Text}
	for _, s := range f.Specs {
		g, err := newGrid(s, results, expected, tell)
		if err != nil {
			return nil, err
		}
		if s.Table {
			t, err := g.table()
			if err != nil {
				return nil, err
			}
			files[s.Name+".tex"], files[s.Name+".md"] = []byte(t.LaTeX()), []byte(t.Markdown())
			continue
		}
		sheet, err := g.sheet(chart.NewPalette(results))
		if err != nil {
			return nil, err
		}
		if letters := sheet.Lacking(); letters != nil {
			g.tell("the PDF's font lacks %q, so it has question marks there", string(letters))
		}
		if files[s.Name+".svg"], files[s.Name+".pdf"], err = sheet.Render(); errors.Is(err, chart.ErrTooSmall) {
			return nil, fmt.Errorf("[%s]: %w; give it more columns or height, fewer panels in per-row, or shorter names", s.heading(), err)
		} else if err != nil {
			return nil, err
		}
	}
	checkNames(f.Specs, results, tell)
	return files, nil
}
