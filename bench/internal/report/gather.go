package report

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/contend-db/contend/bench/internal/ordered"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/core"
)

// A Request has the flags of "contend report".
type Request struct {
	// Out is the report's folder. X is the setting for the x axis, or empty.
	Out, X string
	// Where has conditions of the form NAME=VALUE[,VALUE], all of which a run must meet.
	Where []string
}

// Read reads the results and makes their report. It writes no file, so Ctrl-C
// may end the process anywhere in it.
func Read(paths []string, flags Request, tell func(format string, args ...any)) (made *Report, runs int, err error) {
	g, err := gather(paths, tell)
	if err != nil {
		return nil, 0, err
	}
	for i, condition := range flags.Where {
		flags.Where[i] = withOwnNames(condition, g.results)
	}
	results, err := narrow(g.results, flags.Where)
	if err != nil {
		return nil, 0, err
	}
	if len(results) == 0 {
		return nil, 0, fmt.Errorf("%s has no finished run", strings.Join(paths, ", "))
	}
	if flags.X != "" && !slices.ContainsFunc(results, func(r *result.Result) bool { _, ok := result.Number(r.Setting(flags.X)); return ok }) {
		return nil, 0, fmt.Errorf("--x: no run has a numeric setting named %q", flags.X)
	}
	dir, err := filepath.Abs(flags.Out)
	if err != nil {
		return nil, 0, err
	}
	options := Options{Dirs: g.dirs, X: flags.X, Protocols: sweep.DefaultProtocols()}
	for _, d := range core.Protocols() {
		ordered.Add(&options.Protocols, d.Name)
	}
	options.Gaps, options.Expected = sweep.Missing(g.folders, func(setting func(string) string) bool {
		return !slices.ContainsFunc(flags.Where, func(condition string) bool { return !meets(condition, setting) })
	})
	if made, err = Make(dir, results, options); err != nil {
		return nil, 0, fmt.Errorf("--out: %w", err)
	}
	return made, len(results), nil
}

// resultFiles finds the results in a path, and in the folders inside it.
func resultFiles(path string) ([]string, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, err
	}
	entries, err := os.ReadDir(path)
	var files []string
	for _, entry := range entries {
		inner := filepath.Join(path, entry.Name())
		if entry.Name() != result.FileName {
			inner = filepath.Join(inner, result.FileName)
		}
		if _, err := os.Stat(inner); err == nil {
			files = append(files, inner)
		}
	}
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s has no %s: %w", path, result.FileName, fs.ErrNotExist)
	}
	return files, err
}

// gathered is the results that a report is made from.
type gathered struct {
	// results has each run once, even if it is in two files.
	results []*result.Result
	dirs    map[*result.Result]string
	folders []sweep.Folder
}

func gather(paths []string, tell func(string, ...any)) (*gathered, error) {
	g := &gathered{dirs: map[*result.Result]string{}}
	seen := map[string]bool{}
	var all []*result.Result
	for _, path := range paths {
		files, err := resultFiles(path)
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			results, err := result.Read(file, tell)
			dir, errDir := filepath.Abs(filepath.Dir(file))
			if err = errors.Join(err, errDir); err != nil {
				return nil, err
			}
			// A file of another name is not what the experiment file beside it describes.
			if strings.TrimSuffix(filepath.Base(file), ".gz") == result.FileName {
				g.folders = append(g.folders, sweep.Folder{Dir: filepath.Dir(file), Results: results})
			}
			all = append(all, results...)
			for _, r := range results {
				key := fmt.Sprint(r.ID, r.Started.UnixNano(), r.Machine, r.Seconds)
				if r.ID == "" || !seen[key] {
					seen[key] = true
					g.dirs[r] = dir
					g.results = append(g.results, r)
				}
			}
		}
	}
	result.UnifyBuilds(all)
	return g, nil
}

// meets reports whether a run meets a condition of --where. A run of another
// protocol or workload has no such setting, and does.
func meets(condition string, setting func(name string) string) bool {
	name, values, _ := strings.Cut(condition, "=")
	own := setting(name)
	return own == "" || slices.ContainsFunc(strings.Split(values, ","), func(value string) bool { return result.Order(own, value) == 0 })
}

// withOwnNames adds our name to a condition of --where that gives a protocol by another. A value
// that some run has stands for itself, since that run may be of a protocol that this program lacks.
func withOwnNames(condition string, results []*result.Result) string {
	setting, list, _ := strings.Cut(condition, "=")
	recorded := func(value string) bool {
		return slices.ContainsFunc(results, func(r *result.Result) bool { return r.Setting(setting) == value })
	}
	for value := range strings.SplitSeq(list, ",") {
		if name, err := sweep.ProtocolName(value); err == nil && sweep.NamesProtocol(setting) && !recorded(value) {
			condition += "," + name
		}
	}
	return condition
}

// narrow keeps the results that meet every condition of --where.
func narrow(results []*result.Result, conditions []string) ([]*result.Result, error) {
	for _, condition := range conditions {
		name, _, ok := strings.Cut(condition, "=")
		if !ok {
			return nil, fmt.Errorf("--where: %q is not of the form NAME=VALUE", condition)
		}
		has := slices.ContainsFunc(results, func(r *result.Result) bool { return r.Setting(name) != "" })
		results = slices.DeleteFunc(results, func(r *result.Result) bool { return !meets(condition, r.Setting) })
		if !has || len(results) == 0 {
			return nil, fmt.Errorf("--where: no run has %s", condition)
		}
	}
	return results, nil
}
