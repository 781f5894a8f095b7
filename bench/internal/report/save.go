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
	"strconv"
	"strings"
)

const (
	// DefaultDir is the folder of a report, inside that of its results.
	DefaultDir = "report"
	// PaperDir is the folder of a report that has the figures and tables for a paper.
	PaperDir   = "paper"
	figuresDir = "figures"
	listsDir   = "lists"
	// partialPrefix starts the name of the folder that files are written in first.
	partialPrefix = ".partial-"
	generator     = `<meta name="generator" content="contend report">`
)

// ownFiles matches the files of a folder that any report writes anew. Those for a paper have the user's
// names, and may be included in one, so they are never removed.
var ownFiles = map[string]*regexp.Regexp{
	figuresDir: regexp.MustCompile(`^\d\d-[a-z-]+\.(svg|pdf)$`),
	listsDir:   regexp.MustCompile(`^(timeline|hot_keys|explanation_[a-z]+)\.csv$`),
}

// A file is one of a report's, with its path inside the report's folder.
type file struct {
	path string
	data []byte
}

// IsReport reports whether a folder holds a report.
func IsReport(dir string) bool {
	page, _ := os.ReadFile(filepath.Join(dir, Page))
	return bytes.Contains(page, []byte(generator))
}

// checkDir refuses a folder that holds anything but an earlier report.
func checkDir(dir string) error {
	entries, _ := os.ReadDir(dir) // Save meets any fault
	used := slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return !strings.HasPrefix(entry.Name(), partialPrefix) })
	if used && !IsReport(dir) {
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
	for i, f := range r.files {
		if err := os.WriteFile(filepath.Join(partial, strconv.Itoa(i)), f.data, 0o666); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	for i, f := range r.files {
		path := filepath.Join(r.dir, f.path)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.Rename(filepath.Join(partial, strconv.Itoa(i)), path); err != nil {
			return err
		}
	}
	return errors.Join(r.removeOld(figuresDir), r.removeOld(listsDir))
}

func (r *Report) removeOld(folder string) error {
	entries, _ := os.ReadDir(filepath.Join(r.dir, folder)) // there may be none
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		current := slices.ContainsFunc(r.files, func(f file) bool { return f.path == path })
		if current || !ownFiles[folder].MatchString(entry.Name()) {
			continue
		}
		if err := os.Remove(filepath.Join(r.dir, path)); err != nil {
			return err
		}
	}
	return nil
}
