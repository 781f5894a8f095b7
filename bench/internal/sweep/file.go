package sweep

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/textfile"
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
	f, document, err := decodeFile(path, text)
	if err != nil {
		return nil, err
	}
	if err := f.checkOrigin(document); err != nil {
		return nil, err
	}
	delete(document, origin)
	return f.inputs, f.walk("", 0, document, f.setKnown)
}

// decodeFile parses the TOML, and checks the file's format.
func decodeFile(path string, text []byte) (*file, map[string]any, error) {
	var document map[string]any // the settings' types are known only by their names
	if err := toml.Unmarshal(text, &document); err != nil {
		if at, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := at.Position()
			err = textfile.Errorf(line, "%s", explainSyntax(at, text))
		}
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	if format, ok := document["format"]; ok && fmt.Sprint(format) != fmt.Sprint(fileFormat) {
		return nil, nil, fmt.Errorf("%s has format %v, and this release reads format %d", path, format, fileFormat)
	}
	delete(document, "format")
	return &file{path: path, lines: keyLines(text), settings: All(), inputs: Inputs{}}, document, nil
}

// explainSyntax is the parser's message, unless the fault is a no-break space. Text
// copied from a web page has those, and the parser would call one 'Â'.
func explainSyntax(err *toml.DecodeError, text []byte) string {
	line, column := err.Position()
	lines := strings.Split(string(text), "\n")
	if line <= len(lines) && column <= len(lines[line-1]) && strings.HasPrefix(lines[line-1][column-1:], "\u00a0") {
		return "a no-break space (U+00A0); type a plain space in its place"
	}
	return strings.TrimPrefix(err.Error(), "toml: ")
}

// keyLines finds the line of each dotted key.
func keyLines(text []byte) map[string]int {
	lines, table := map[string]int{}, ""
	var parser unstable.Parser
	line, counted := 1, 0
	for parser.Reset(text); parser.NextExpression(); {
		expression, name := parser.Expression(), ""
		if expression.Kind == unstable.KeyValue {
			name = table
		}
		for parts := expression.Key(); parts.Next(); name += "." {
			offset := int(parts.Node().Raw.Offset)
			line, counted = line+strings.Count(string(text[counted:offset]), "\n"), offset
			name += string(parts.Node().Data)
			lines[name] = line
		}
		if expression.Kind != unstable.KeyValue {
			table = name
		}
	}
	return lines
}

type file struct {
	path     string
	lines    map[string]int
	settings []Setting
	inputs   Inputs
}

// walk visits each key of a table by its dotted name. The keys of an inline table
// have that table's line.
func (f *file) walk(prefix string, line int, table map[string]any, visit func(name, where string, value any) error) error {
	for _, key := range slices.Sorted(maps.Keys(table)) {
		name, at := prefix+key, line
		if own, ok := f.lines[name]; ok {
			at = own
		}
		var err error
		if inner, ok := table[key].(map[string]any); ok {
			err = f.walk(name+".", at, inner, visit)
		} else {
			err = visit(name, fmt.Sprintf("%s: line %d", f.path, at), table[key])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// setKnown is set for a key that must be a setting of this program.
func (f *file) setKnown(name, where string, value any) error {
	if _, known := named(f.settings, name); !known {
		return fmt.Errorf("%s: unknown key %.60q; the nearest is %q", where, name, Nearest(name))
	}
	return f.set(name, where, value)
}

func (f *file) set(name, where string, value any) error {
	s, _ := named(f.settings, name)
	in := Input{Source: where + ": " + name}
	if _, twice := f.inputs[name]; twice {
		return fmt.Errorf("%s is set twice", in.Source)
	}
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	}
	for _, item := range items {
		switch item := item.(type) {
		case string:
			if s.Kind == core.Path && !slices.Contains(s.builtIn, item) {
				item = f.resolve(item)
			}
			in.Texts = append(in.Texts, item)
		case float64:
			in.Texts = append(in.Texts, strconv.FormatFloat(item, 'f', -1, 64))
		case int64, bool:
			in.Texts = append(in.Texts, fmt.Sprint(item))
		default:
			return fmt.Errorf("%s takes a number, a text in quotes, true or false, or a list of those", in.Source)
		}
	}
	f.inputs[name] = in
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
	document := map[string]any{"format": fileFormat, origin: m} // as the encoder takes it
	for _, s := range All() {
		if slices.Contains([]string{"out", "json", "resume", "save-trace"}, s.Name) || x.values[s.Name] == nil {
			continue
		}
		var items []any
		for _, value := range x.values[s.Name] {
			item, err := s.typed(value)
			if err != nil {
				return nil, err
			}
			items = append(items, item)
		}
		if document[s.Name] = items; len(items) == 1 {
			document[s.Name] = items[0]
		}
	}
	text, err := toml.Marshal(document)
	return append([]byte("# To repeat these runs: contend run -f "+FileName+"\n"), text...), err
}

// typed gives a value its TOML type.
func (s Setting) typed(value string) (any, error) {
	switch {
	case s.Switch:
		return value == "true", nil
	case s.Kind == core.Path && value == standardInput, slices.Contains(s.builtIn, value):
		return value, nil
	case s.Kind == core.Path:
		return filepath.Abs(value)
	case s.Kind == core.Text && s.parse == nil || !result.Value(value).IsNumber():
		return value, nil
	case s.Kind == core.Float:
		return strconv.ParseFloat(value, 64)
	}
	return strconv.ParseInt(value, 10, 64)
}
