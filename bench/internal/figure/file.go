package figure

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/contend-db/contend/bench/internal/filekind"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/bench/internal/tomlfile"
)

// FileName is what a report calls its copy of the figure file.
const FileName = "figures.toml"

const (
	fileFormat = 1
	mostSpecs  = 200
)

// A File is what a figure file and the flags ask for.
type File struct {
	Specs []Spec
	// Text is a figure file that asks for the same.
	Text []byte
}

// Read reads a figure file, and lays flags over each of its figures and tables. With no path, or no
// heading in the file, there is one figure and the same as a table.
func Read(path string, flags Inputs) (f *File, err error) {
	r := reader{path: path, shared: Inputs{}}
	f = new(File)
	if path != "" {
		if f.Text, err = textfile.TOML(path); err != nil {
			return nil, err
		}
		if err := tomlfile.Read(f.Text, filekind.Figures, fileFormat, r.take); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	if r.specs == nil {
		r.specs = []Spec{{Name: "figure"}, {Name: "table", Table: true}}
	}
	for _, s := range r.specs {
		s.Inputs = r.shared.with(s.Inputs).with(flags)
		f.Specs = append(f.Specs, s)
	}
	if len(flags) > 0 {
		f.Text, err = fileOf(f.Specs)
	}
	return f, err
}

type reader struct {
	path   string
	shared Inputs // the keys that come before any heading
	specs  []Spec
}

// A name becomes that of files, which LaTeX must be able to include.
var specName = regexp.MustCompile(`^[A-Za-z0-9][\w-]{0,63}$`)

func (r *reader) take(e tomlfile.Entry) (err error) {
	to, key := r.shared, e.Key
	if kind, rest, _ := strings.Cut(key, "."); kind == "figure" || kind == "table" {
		var name string
		name, key, _ = strings.Cut(rest, ".")
		if _, empty := e.Value.(tomlfile.EmptyTable); name == "" || key == "" && !empty {
			return fmt.Errorf("a %s needs a name of letters, digits and hyphens in its heading, as in [%s.skew]", kind, kind)
		}
		if to, err = r.spec(name, kind == "table"); err != nil || key == "" {
			return err
		}
	}
	name, inner, _ := strings.Cut(key, ".")
	k, err := keyNamed(name)
	if err != nil {
		return fmt.Errorf("%w; the headings are [figure.NAME] and [table.NAME]", err)
	}
	if inner != "" && !k.pairs {
		return fmt.Errorf("%s takes %s, and has a table with the key %.60q", name, k.Hint, inner)
	}
	texts, err := e.Texts()
	if _, empty := e.Value.(tomlfile.EmptyTable); empty && k.pairs {
		return nil
	} else if err != nil {
		return err
	}
	if len(texts) == 0 && (inner != "" || name == "y") {
		return e.WrongType("at least one value")
	}
	if inner != "" {
		texts = []string{inner + separator(name) + strings.Join(texts, ",")}
	}
	return to.Set(name, fmt.Sprintf("%s: line %d: %s", r.path, e.Line, name), texts...)
}

// Both sides of a new name may have an equals sign, as in "theta=0.9" = "θ = 0.9". So in a
// file's table a tab marks the one between them.
func separator(key string) string {
	if key == "names" {
		return "\t="
	}
	return "="
}

// cutName splits an item of the key "names". A flag's is split at its last equals sign.
func cutName(pair string) (ours, yours string) {
	if ours, yours, ok := strings.Cut(pair, separator("names")); ok {
		return ours, yours
	}
	at := strings.LastIndex(pair, "=")
	return pair[:at], pair[at+1:]
}

// spec returns the inputs of a figure or a table, which it adds if it is new.
func (r *reader) spec(name string, table bool) (Inputs, error) {
	i := slices.IndexFunc(r.specs, func(s Spec) bool { return strings.EqualFold(s.Name, name) && s.Table == table })
	switch {
	case i >= 0 && r.specs[i].Name == name:
		return r.specs[i].Inputs, nil
	case i >= 0:
		return nil, fmt.Errorf("%q and %q would share their files on some systems", r.specs[i].Name, name)
	case !specName.MatchString(name):
		return nil, fmt.Errorf("%.60q cannot name a file; use up to 64 letters, digits, hyphens and underscores", name)
	case len(r.specs) == mostSpecs:
		return nil, errors.New("a file may have up to " + strconv.Itoa(mostSpecs) + " figures and tables")
	}
	r.specs = append(r.specs, Spec{Name: name, Table: table, Inputs: Inputs{}})
	return r.specs[len(r.specs)-1].Inputs, nil
}

func fileOf(specs []Spec) ([]byte, error) {
	document := map[string]map[string]map[string]any{} // a value is a text, a list or a table
	for _, s := range specs {
		kind, _, _ := strings.Cut(s.heading(), ".")
		if document[kind] == nil {
			document[kind] = map[string]map[string]any{}
		}
		keys := map[string]any{}
		for name, given := range s.Inputs {
			if keys[name] = given.texts; name == "names" {
				keys[name] = s.names()
			} else if len(given.texts) == 1 {
				keys[name] = given.texts[0]
			}
		}
		document[kind][s.Name] = keys
	}
	return toml.Marshal(document)
}

func (in Inputs) names() map[string]string {
	names := map[string]string{}
	for _, pair := range in.List("names") {
		ours, yours := cutName(pair)
		names[ours] = yours
	}
	return names
}
