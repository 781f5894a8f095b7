package report

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const (
	figuresDir = "figures"
	// partialPrefix starts the name of the folder that files are written in first.
	partialPrefix = ".partial-"
	generator     = `<meta name="generator" content="contend report">`
)

var figureFile = regexp.MustCompile(`^\d\d-[a-z-]+\.(svg|pdf)$`)

// A file is one of a report's, with its path inside the report's folder.
type file struct {
	path string
	data []byte
}

// checkDir refuses a folder that holds anything but an earlier report.
func checkDir(dir string) error {
	entries, _ := os.ReadDir(dir) // Save meets any fault
	used := slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return !strings.HasPrefix(entry.Name(), partialPrefix) })
	old, _ := os.ReadFile(filepath.Join(dir, Page))
	if used && !bytes.Contains(old, []byte(generator)) {
		return fmt.Errorf("%s is neither empty nor an earlier report", dir)
	}
	return nil
}

// Save writes the report, in place of any earlier one.
//
// Every file is written in a temporary folder, and gets its own name only when all
// are whole. So if ctx is cancelled or the disk fills, the earlier report stays.
func (r *Report) Save(ctx context.Context) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := os.MkdirAll(r.dir, 0o777); err != nil {
		return err
	}
	partial, err := os.MkdirTemp(r.dir, partialPrefix)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(partial)) }()
	for _, f := range r.files {
		if err := os.WriteFile(filepath.Join(partial, filepath.Base(f.path)), f.data, 0o666); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	for _, f := range r.files {
		path := filepath.Join(r.dir, f.path)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.Rename(filepath.Join(partial, filepath.Base(f.path)), path); err != nil {
			return err
		}
	}
	return r.removeOldFigures()
}

func (r *Report) removeOldFigures() error {
	entries, _ := os.ReadDir(filepath.Join(r.dir, figuresDir)) // there may be no figures
	for _, entry := range entries {
		path := filepath.Join(figuresDir, entry.Name())
		current := slices.ContainsFunc(r.files, func(f file) bool { return f.path == path })
		if current || !figureFile.MatchString(entry.Name()) {
			continue
		}
		if err := os.Remove(filepath.Join(r.dir, path)); err != nil {
			return err
		}
	}
	return nil
}
