// Package gather reads the results in folders, and in the folders just inside them.
package gather

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
)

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

// Runs is what was read.
type Runs struct {
	// Results has each run once, even if it is in two files.
	Results []*result.Result
	// Dirs has the absolute path of each one's folder.
	Dirs    map[*result.Result]string
	Folders []sweep.Folder
}

// Read reads folders or files of results.
func Read(paths []string, tell func(format string, args ...any)) (*Runs, error) {
	g := &Runs{Dirs: map[*result.Result]string{}}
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
				g.Folders = append(g.Folders, sweep.Folder{Dir: filepath.Dir(file), Results: results})
			}
			all = append(all, results...)
			for _, r := range results {
				key := fmt.Sprint(r.ID, r.Started.UnixNano(), r.Machine, r.Seconds)
				if r.ID == "" || !seen[key] {
					seen[key] = true
					g.Dirs[r] = dir
					g.Results = append(g.Results, r)
				}
			}
		}
	}
	if len(g.Results) == 0 {
		return nil, fmt.Errorf("%s has no finished run", strings.Join(paths, ", "))
	}
	result.UnifyBuilds(all)
	return g, nil
}
