package sweep

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/contend-db/contend/bench/internal/filekind"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/bench/internal/tomlfile"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/spell"
)

// FileName is the experiment file that a results folder holds.
const FileName = "experiment.toml"

// fileFormat is the version of experiment files. One that gives none has version 1.
const fileFormat = 1

// standardInput is the path that stands for standard input, and lies in no folder.
const standardInput = "-"

// ReadFile reads an experiment file.
func ReadFile(path string) (Inputs, error) {
	text, err := textfile.TOML(path)
	if err != nil {
		return nil, err
	}
	return ParseFile(path, text)
}

// ParseFile is ReadFile for text that is at hand.
func ParseFile(path string, text []byte) (Inputs, error) {
	return parseFile(path, text, (*file).setKnown)
}

func parseFile(path string, text []byte, set func(*file, tomlfile.Entry) error) (Inputs, error) {
	f := &file{path: path, settings: All(), inputs: Inputs{}}
	if err := tomlfile.Read(text, filekind.Experiment, fileFormat, func(e tomlfile.Entry) error { return set(f, e) }); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f.inputs, nil
}

type file struct {
	path     string
	settings []Setting
	inputs   Inputs
}

// setKnown is set for a key that must be a setting of this program.
func (f *file) setKnown(e tomlfile.Entry) error {
	if key, ok := strings.CutPrefix(e.Key, origin+"."); ok {
		return f.checkOrigin(key)
	}
	if _, known := named(f.settings, e.Key); known {
		return f.set(e)
	}
	if _, isEmpty := e.Value.(tomlfile.EmptyTable); isEmpty {
		return nil // a heading whose keys are commented out
	}
	if e.Key == origin || slices.ContainsFunc(f.settings, func(s Setting) bool { return strings.HasPrefix(s.Name, e.Key+".") }) {
		return e.WrongType("keys of its own, under the heading [" + e.Key + "]")
	}
	outer := e.Key[:max(strings.LastIndex(e.Key, "."), 0)]
	if _, known := named(f.settings, outer); known {
		return fmt.Errorf("%s takes %s, and has a table with the key %.60q", outer, tomlfile.AnyValue, e.Key[len(outer)+1:])
	}
	return fmt.Errorf("unknown key %.60q; the nearest is %q", e.Key, Nearest(e.Key))
}

// setSaved is set for a key that Contend may have written, in this release or another.
func (f *file) setSaved(e tomlfile.Entry) error {
	if _, isEmpty := e.Value.(tomlfile.EmptyTable); isEmpty || strings.HasPrefix(e.Key, origin+".") {
		return nil
	}
	return f.set(e)
}

func (f *file) set(e tomlfile.Entry) error {
	s, _ := named(f.settings, e.Key)
	in := Input{Source: fmt.Sprintf("%s: line %d: %s", f.path, e.Line, e.Key)}
	if _, twice := f.inputs[e.Key]; twice {
		return fmt.Errorf("%s is set twice", e.Key)
	}
	texts, err := e.Texts()
	if err != nil {
		return err
	}
	for _, text := range texts {
		if s.Kind == core.Path && !slices.Contains(s.builtIn, text) {
			text = f.resolve(text)
		}
		in.Texts = append(in.Texts, text)
	}
	f.inputs[e.Key] = in
	return nil
}

// resolve takes a path as relative to the file.
func (f *file) resolve(path string) string {
	if path == "" || path == standardInput || filepath.IsAbs(path) {
		return path
	}
	path = filepath.Join(filepath.Dir(f.path), path)
	if path == standardInput {
		return "./" + path // a file of that name, whose "./" Join has dropped
	}
	return path
}

// Nearest returns the setting whose name is most like the given one.
func Nearest(name string) string {
	var names []string
	for _, s := range All() {
		names = append(names, s.Name)
	}
	// A known key under a stray table heading is nearest to itself.
	if last := name[strings.LastIndex(name, ".")+1:]; slices.Contains(names, last) {
		return last
	}
	nearest, _ := spell.Nearest(name, names)
	return nearest
}

// Override lays flags over a file's settings.
func (in Inputs) Override(flags Inputs) {
	for one, other := range map[string]string{"txns": "duration", "duration": "txns"} {
		if _, given := flags[one]; given {
			delete(in, other)
		}
	}
	// A file's options go with the protocols and workloads that they are for.
	x := &Experiment{values: map[string][]string{}}
	for _, name := range []string{"protocol", "workload"} {
		if s, _ := named(General(), name); len(flags[name].Texts) > 0 {
			x.values[name], _ = s.values(flags[name]) // New reports any fault
		}
	}
	x.expandAll()
	wanted := map[string]bool{}
	for _, s := range All() {
		kind, owner, _ := strings.Cut(strings.ToLower(s.Group), " ")
		wanted[s.Name] = wanted[s.Name] || len(x.values[kind]) == 0 || slices.Contains(x.values[kind], owner)
	}
	maps.DeleteFunc(in, func(name string, _ Input) bool { return !wanted[name] })
	maps.Copy(in, flags)
}

// File returns the experiment file that repeats the experiment.
func (x *Experiment) File(m machine.Machine) ([]byte, error) {
	text, err := x.FileWith(m, filepath.Abs)
	return append([]byte("# To repeat these runs: contend run -f "+FileName+"\n"), text...), err
}

// FileWith is File with no heading, and with each path as place gives it.
func (x *Experiment) FileWith(m machine.Machine, place func(path string) (string, error)) ([]byte, error) {
	document := map[string]any{"format": fileFormat, origin: m} // as the encoder takes it
	for _, s := range All() {
		ofThisCommand := s.Group == outputGroup && s.Name != "label" && s.Name != "shard"
		if ofThisCommand || x.values[s.Name] == nil {
			continue
		}
		var items []any
		for _, value := range x.values[s.Name] {
			item, err := s.typed(value, place)
			if err != nil {
				return nil, err
			}
			items = append(items, item)
		}
		if document[s.Name] = items; len(items) == 1 {
			document[s.Name] = items[0]
		}
	}
	return toml.Marshal(document)
}

// typed gives a value its TOML type.
func (s Setting) typed(value string, place func(string) (string, error)) (any, error) {
	switch {
	case s.Kind == core.Switch:
		return value == "true", nil
	case s.Kind == core.Path && value == standardInput, slices.Contains(s.builtIn, value):
		return value, nil
	case s.Kind == core.Path:
		return place(value)
	case s.Kind == core.Text && s.parse == nil || s.Name == "label" || !result.Value(value).IsNumber():
		return value, nil
	case s.Kind == core.Float:
		return strconv.ParseFloat(value, 64)
	}
	return strconv.ParseInt(value, 10, 64)
}
