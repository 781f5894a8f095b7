package sweep

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/textfile"
)

// A results folder keeps its sweep in experiment.toml. A resume that changes the
// sweep or the machine rewrites that file, and moves the old text to earlier/.
//
// The sweep can also be in experiment-2.toml, experiment-3.toml and so on. The first
// release saved each change that way, and a user's own experiment.toml is never
// written over. So the folder's sweep is the saved file with the highest number.

const earlierDir = "earlier"

var originHeading = regexp.MustCompile(`(?m)^\[` + origin + `\]`)

func numberedFile(dir string, n int) string {
	if n == 1 {
		return filepath.Join(dir, FileName)
	}
	return filepath.Join(dir, fmt.Sprintf("experiment-%d.toml", n))
}

// savedFiles lists the experiment files that Contend wrote in a folder, oldest
// first, and returns the first name that no file has.
func savedFiles(dir string) (saved []string, unused string, err error) {
	for n := 1; ; n++ {
		path := numberedFile(dir, n)
		text, err := textfile.TOML(path)
		if errors.Is(err, fs.ErrNotExist) {
			return saved, path, nil
		}
		if err != nil {
			return nil, "", err
		}
		if originHeading.Match(text) {
			saved = append(saved, path)
		}
	}
}

// SavedFile returns the path of a results folder's sweep, or "" if it has none.
func SavedFile(dir string) (string, error) {
	saved, _, err := savedFiles(dir)
	if len(saved) == 0 {
		return "", err
	}
	return saved[len(saved)-1], nil
}

// ReadSaved returns a results folder's sweep, or nil if it has none. The settings
// are not checked, so this program need not have their protocols, workloads or files.
func ReadSaved(dir string) (Inputs, error) {
	path, err := SavedFile(dir)
	if path == "" {
		return nil, err
	}
	text, err := textfile.TOML(path)
	if err != nil {
		return nil, err
	}
	// An artifact's paths are relative, and only an absolute one is known to be a path.
	if path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	return parseFile(path, text, (*file).setSaved)
}

// Save makes the experiment the folder's sweep.
func (x *Experiment) Save(folder *result.Folder, m machine.Machine) error {
	text, err := x.File(m)
	if err != nil {
		return err
	}
	saved, unused, err := savedFiles(folder.Dir)
	if err != nil {
		return err
	}
	if len(saved) == 0 {
		return folder.Replace(filepath.Base(unused), text)
	}
	for _, path := range saved {
		old, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		if bytes.Equal(old, text) {
			continue
		}
		if err := folder.Keep(filepath.Join(earlierDir, FileName), old); err != nil {
			return err
		}
	}
	if err := folder.Replace(filepath.Base(saved[0]), text); err != nil {
		return err
	}
	for _, path := range saved[1:] {
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	return nil
}
