package durable

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/contend-db/contend/core/workload"
)

// Format is the version of a store's layout.
const Format = 1

// Our files, beside Pebble's.
const (
	// manifestFile is written first, and makes the folder a store.
	manifestFile = "contend.json"
	// markFile comes next. It says that the store is still loading, or else names
	// an epoch that is known to be synced. Pebble takes a damaged end of its log
	// for a crash, and would open as a shorter database; the mark shows that up.
	markFile = "contend.mark"
	// inputPrefix starts the name of a copy of one of the workload's files.
	inputPrefix = "contend.input."
	unfinished  = ".unfinished"
	lockFile    = "LOCK"
)

// A Manifest says what a store holds.
type Manifest struct {
	Format int `json:"format"`
	// Data describes the tables. A store opens only for the same description.
	Data string `json:"data"`
	// Workload and Options make the workload that checks the data. Inputs lists
	// the options that are files, of which the store keeps copies.
	Workload string            `json:"workload"`
	Options  map[string]string `json:"options"`
	Inputs   []string          `json:"inputs,omitempty"`
}

// Describe returns the Data of a workload's manifest.
func Describe(name string, schema *workload.Schema) string {
	var parts []string
	for _, t := range schema.Tables {
		parts = append(parts, fmt.Sprintf("%s of %d rows x %d bytes", t.Name, t.Rows, t.Size))
	}
	if schema.Layout != "" {
		parts = append(parts, schema.Layout)
	}
	return name + " (" + strings.Join(parts, ", ") + ")"
}

// ErrDamaged is wrapped by the error of a store whose files are not as they were
// written.
var ErrDamaged = errors.New("the store is damaged")

type folder struct {
	fs  vfs.FS
	dir string
}

func (f folder) path(name string) string { return f.fs.PathJoin(f.dir, name) }

func (f folder) read(name string) ([]byte, error) {
	file, err := f.fs.Open(f.path(name))
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(file, 1<<20))
	return text, errors.Join(err, file.Close())
}

// write makes a file appear whole or not at all.
func (f folder) write(name string, text io.Reader) error {
	file, err := f.fs.Create(f.path(name+unfinished), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, text)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := f.fs.Rename(f.path(name+unfinished), f.path(name)); err != nil {
		return err
	}
	return f.sync()
}

func (f folder) sync() error {
	dir, err := f.fs.OpenDir(f.dir)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// make makes the folder and its parents, so that they survive a loss of power.
func (f folder) make() error {
	if _, err := f.fs.Stat(f.dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := folder{f.fs, f.fs.PathDir(f.dir)}
	if err := errors.Join(parent.make(), f.fs.MkdirAll(f.dir, 0o777)); err != nil {
		return err
	}
	return parent.sync()
}

// Inspect returns a store's manifest, or nil for a folder that is empty but for
// clutter, or does not exist. It refuses any other folder, and changes nothing.
func Inspect(dir string) (*Manifest, error) { return folder{vfs.Default, dir}.inspect() }

func (f folder) inspect() (*Manifest, error) {
	names, err := f.fs.List(f.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	names = slices.DeleteFunc(names, IsClutter)
	if !slices.Contains(names, manifestFile) {
		for _, name := range names {
			// A crash can leave these before the manifest is in place.
			if info, err := f.fs.Stat(f.path(name)); name == manifestFile+unfinished || err == nil && name == lockFile && info.Size() == 0 {
				continue
			}
			if slices.Contains(names, markFile) {
				return nil, fmt.Errorf("%s: %w: %s is missing", f.dir, ErrDamaged, manifestFile)
			}
			return nil, fmt.Errorf("%s is neither empty nor a Contend store: it has %q", f.dir, name)
		}
		return nil, nil
	}
	text, err := f.read(manifestFile)
	if err != nil {
		return nil, err
	}
	m := new(Manifest)
	if err = json.Unmarshal(text, m); m.Format > Format {
		return nil, fmt.Errorf("%s has store format %d, and this release reads up to format %d; use a newer Contend", f.dir, m.Format, Format)
	}
	if err != nil || m.Format < 1 || m.Data == "" || len(m.Inputs) > 0 && m.Options == nil {
		return nil, fmt.Errorf("%s: %w: %s cannot be read", f.dir, ErrDamaged, manifestFile)
	}
	for _, option := range m.Inputs {
		m.Options[option] = f.path(inputPrefix + option)
	}
	return m, nil
}

// Fits says why a store cannot be opened for another manifest, if it cannot.
func (m *Manifest) Fits(wanted Manifest) error {
	if m != nil && m.Data != wanted.Data {
		return fmt.Errorf("the store holds %s, and this run is of %s", m.Data, wanted.Data)
	}
	return nil
}

// pebbleFile matches the files that Pebble makes.
var pebbleFile = regexp.MustCompile(`^((MANIFEST|OPTIONS)-\d+|marker\..+|\d+\.(sst|log)|temporary\.\d+\.dbtmp)$`)

func (f folder) pebbleFiles() ([]string, error) {
	names, err := f.fs.List(f.dir)
	return slices.DeleteFunc(names, func(name string) bool { return !pebbleFile.MatchString(name) }), err
}

// start makes the folder a store that is loading, and clears out any load that
// was cut off.
func (f folder) start(m Manifest) error {
	m.Format = Format
	text, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	if err := f.write(manifestFile, bytes.NewReader(append(text, '\n'))); err != nil {
		return err
	}
	if err := f.write(markFile, bytes.NewReader(encodeMark(loading))); err != nil {
		return err
	}
	left, err := f.pebbleFiles()
	for _, name := range left {
		err = errors.Join(err, f.fs.Remove(f.path(name)))
	}
	if err = errors.Join(err, f.sync()); err != nil {
		return err
	}
	for _, option := range m.Inputs {
		input, err := vfs.Default.Open(m.Options[option])
		if err != nil {
			return err
		}
		if err := errors.Join(f.write(inputPrefix+option, input), input.Close()); err != nil {
			return err
		}
	}
	return nil
}

// loading is the mark of a store that has no epoch yet.
const loading = -1

func encodeMark(epoch int64) []byte {
	text := binary.BigEndian.AppendUint64(nil, uint64(epoch))
	return binary.BigEndian.AppendUint32(text, crc32.ChecksumIEEE(text))
}

func (f folder) mark() (int64, error) {
	text, err := f.read(markFile)
	if errors.Is(err, fs.ErrNotExist) {
		files, err := f.pebbleFiles()
		if len(files) > 0 {
			err = fmt.Errorf("%w: %s is missing", ErrDamaged, markFile)
		}
		return loading, err
	} else if err != nil {
		return 0, err
	}
	if len(text) >= 8 {
		if epoch := int64(binary.BigEndian.Uint64(text)); bytes.Equal(text, encodeMark(epoch)) {
			return epoch, nil
		}
	}
	return 0, fmt.Errorf("%w: %s cannot be read", ErrDamaged, markFile)
}
