package result

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/contend-db/contend/bench/internal/textfile"
)

// FileName is the file of a results folder that has the JSON lines.
const FileName = "results.jsonl"

// The limits of a results file.
const (
	maxBytes = 4 << 30
	maxLine  = 4 << 20
)

// Read returns the results in a file. A last line that was cut off, as by a kill, is
// left out, and tell is told so.
func Read(path string, tell func(format string, args ...any)) (results []*Result, err error) {
	err = textfile.With(path, maxBytes, maxLine, func(text io.Reader) error {
		lines := bufio.NewScanner(text)
		lines.Buffer(nil, maxLine+1)
		var broken error
		for number := 1; lines.Scan(); number++ {
			line := bytes.TrimSpace(lines.Bytes())
			if len(line) == 0 {
				continue
			}
			if broken != nil {
				return broken
			}
			r, err := decode(line)
			if errors.Is(err, io.ErrUnexpectedEOF) {
				broken = textfile.Errorf(number, "the line is cut off, and is not the last")
			} else if err != nil {
				return textfile.Errorf(number, "%w", err)
			} else {
				results = append(results, r)
			}
		}
		if broken != nil {
			tell("%s: the last line is cut off, and is left out", path)
		}
		return lines.Err()
	})
	return results, err
}

func decode(line []byte) (*Result, error) {
	r := new(Result)
	decoder := json.NewDecoder(bytes.NewReader(line))
	err := decoder.Decode(r)
	switch {
	case r.Format > Format:
		return nil, fmt.Errorf("the result has format %d, and this release reads up to format %d; use a newer Contend", r.Format, Format)
	case err != nil:
		return nil, fmt.Errorf("this is not a result: %w", err)
	case decoder.InputOffset() < int64(len(line)):
		return nil, errors.New("there is text after the result; each needs a line of its own")
	case r.Format < 1 || r.Protocol == "" || r.Workload == "":
		return nil, errors.New("this is not a result: it needs a format, a protocol and a workload")
	}
	if r.Params == nil {
		r.Params = map[string]Value{}
	}
	r.BeforePolicy = r.Params["pin"] == ""
	for name, value := range firstReleasePolicy {
		r.Params[name] = cmp.Or(r.Params[name], value)
	}
	return r, nil
}

// firstReleasePolicy is the run policy of a result that records none.
var firstReleasePolicy = map[string]Value{"backoff": "exp:2us-512us", "prefetch": "on", "affinity": "none", "op-delay": "0", "pin": "off"}

// A Folder is a results folder that is being added to.
type Folder struct {
	Dir  string
	file *os.File
}

// NewDir makes a new folder under parent. If the name is taken it adds a number.
func NewDir(parent, name string) (string, error) {
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return "", err
	}
	return fresh(filepath.Join(parent, name), "", func(path string) error {
		return os.Mkdir(path, 0o777)
	})
}

// DatedDir makes a new folder under results, named for a prefix and the time.
func DatedDir(prefix string) (string, error) {
	return NewDir("results", prefix+time.Now().Format("20060102-150405"))
}

// fresh tries numbered names until create finds one free.
func fresh(stem, extension string, create func(path string) error) (string, error) {
	path := stem + extension
	for n := 2; ; n++ {
		if err := create(path); !errors.Is(err, fs.ErrExist) {
			return path, err
		}
		path = fmt.Sprintf("%s-%d%s", stem, n, extension)
	}
}

// Open opens a folder for adding results, and makes it if need be. Unless resume
// is set, it refuses one that has any. The caller holds the folder's Lock.
func Open(dir string, resume bool) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, FileName)
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if len(text) > 0 && !resume {
		return nil, fmt.Errorf("%s already has results; give another folder, or --resume to run what is missing", dir)
	}
	unfinished := text[bytes.LastIndexByte(text, '\n')+1:]
	if _, err := decode(unfinished); errors.Is(err, io.ErrUnexpectedEOF) {
		if err := os.Truncate(path, int64(len(text)-len(unfinished))); err != nil {
			return nil, err
		}
		unfinished = nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err == nil && len(unfinished) > 0 {
		_, err = file.WriteString("\n")
	}
	return &Folder{dir, file}, err
}

// Add saves a result, and returns its line.
func (f *Folder) Add(r *Result) ([]byte, error) {
	line, err := json.Marshal(r)
	if err != nil {
		return nil, err
	}
	line = append(line, '\n')
	if _, err := f.file.Write(line); err != nil {
		return nil, err
	}
	return line, f.file.Sync()
}

// Keep saves a file in the folder. If another text has its name, it takes a
// numbered one.
func (f *Folder) Keep(name string, text []byte) error {
	if err := os.MkdirAll(filepath.Join(f.Dir, filepath.Dir(name)), 0o777); err != nil {
		return err
	}
	extension := filepath.Ext(name)
	_, err := fresh(filepath.Join(f.Dir, strings.TrimSuffix(name, extension)), extension, func(path string) error {
		if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, text) {
			return nil
		}
		return textfile.Create(path, func(w io.Writer) error {
			_, err := w.Write(text)
			return err
		})
	})
	return err
}

// Replace saves a file in the folder, in place of any with its name. A kill leaves
// the old text or the new, and never a part.
func (f *Folder) Replace(name string, text []byte) error {
	partial := filepath.Join(f.Dir, "."+name+".partial")
	if err := os.WriteFile(partial, text, 0o666); err != nil {
		return err
	}
	return os.Rename(partial, filepath.Join(f.Dir, name))
}

// Close closes the folder.
func (f *Folder) Close() error { return f.file.Close() }
