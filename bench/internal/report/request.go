package report

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/contend-db/contend/bench/internal/figure"
	"github.com/contend-db/contend/bench/internal/gather"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/internal/spell"
)

// A Request has the flags of "contend report".
type Request struct {
	// Out is the report's folder. Figures is a figure file, or empty.
	Out, Figures string
	// Flags has those that are keys of a figure file. The page follows only x and where.
	Flags figure.Inputs
}

// paper reads what is asked for a paper, if anything is.
func (r Request) paper() (*figure.File, error) {
	if r.Figures == "" && !slices.ContainsFunc(slices.Collect(maps.Keys(r.Flags)), func(name string) bool { return name != "x" && name != "where" }) {
		return nil, nil
	}
	return figure.Read(r.Figures, r.Flags)
}

// Read reads the results and makes their report. It writes no file, so Ctrl-C
// may end the process anywhere in it.
func Read(paths []string, request Request, tell func(format string, args ...any)) (made *Report, runs int, err error) {
	paper, err := request.paper()
	if err != nil {
		return nil, 0, err
	}
	g, err := gather.Read(paths, tell)
	if err != nil {
		return nil, 0, err
	}
	where := request.Flags.List("where")
	options := Options{Dirs: g.Dirs, X: request.Flags.Text("x")}
	options.Gaps, options.Expected = sweep.Missing(g.Folders, sweep.Where(where, g.Results))
	sweep.FillDefaults(g.Results)
	results, err := sweep.Narrow(g.Results, where)
	if err != nil {
		return nil, 0, fmt.Errorf("--where: %w", err)
	}
	if paper != nil { // each figure checks its own x and where
		if options.Paper, err = paper.Make(g.Results, options.Expected, tell); err != nil {
			return nil, 0, err
		}
	} else if known := result.SettingNames(results); options.X != "" && !slices.Contains(known, options.X) {
		return nil, 0, fmt.Errorf("--x: %w", spell.Unknown("setting", options.X, known))
	} else if err := sweep.CheckValues(g.Results, where); err != nil {
		tell("--where: %v", err)
	}
	dir, err := filepath.Abs(request.Out)
	if err != nil {
		return nil, 0, err
	}
	if made, err = Make(dir, results, options); err != nil {
		return nil, 0, fmt.Errorf("--out: %w", err)
	}
	return made, len(results), nil
}
