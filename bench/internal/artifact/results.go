package artifact

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/google/pprof/profile"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
)

var (
	hostField  = regexp.MustCompile(`"host":"(\\.|[^"\\])*"`)
	storeField = regexp.MustCompile(`"store":\{"dir":"(\\.|[^"\\])*"`)
)

// scrub puts the places in the pack for the author's folders, and a tilde for any other in their home.
func (p *pack) scrub(text []byte) []byte {
	places := slices.Clone(p.places)
	if home, err := os.UserHomeDir(); err == nil && len(home) > 1 {
		places = append(places, [2]string{home, "~"})
	}
	slices.SortStableFunc(places, func(a, b [2]string) int { return cmp.Compare(len(b[0]), len(a[0])) })
	for _, place := range places {
		text = bytes.ReplaceAll(text, []byte(filepath.ToSlash(place[0])+"/"), []byte(place[1]+"/"))
	}
	return text
}

// addResults packs each folder's lines, its sweep, and the files that its runs name.
func (p *pack) addResults() error {
	for _, folder := range p.runs.Folders {
		inner, err := filepath.Rel(p.Dir, folder.Dir)
		if err != nil {
			return err
		}
		place := path.Join("results", filepath.ToSlash(inner))
		lines, err := os.ReadFile(filepath.Join(folder.Dir, result.FileName))
		if err != nil {
			return err
		}
		lines = storeField.ReplaceAll(hostField.ReplaceAll(lines, []byte(`"host":""`)), []byte(`"store":{"dir":""`))
		p.add(path.Join(place, result.FileName), p.scrub(lines))
		x, err := readSweep(folder.Dir)
		if err != nil {
			return err
		}
		saved, err := p.fileOf(x, folder.Results[0], place)
		if err != nil {
			return err
		}
		p.add(path.Join(place, sweep.FileName), saved)
		for _, r := range folder.Results {
			for _, name := range []string{r.Files.Histogram, r.Files.Profile, r.Files.Counterexample, r.Files.History} {
				if err := p.addRunFile(folder.Dir, name, place); err != nil && !errors.Is(err, fs.ErrNotExist) {
					return err
				}
			}
		}
	}
	return nil
}

// addRunFile leaves out an execution trace, whose paths cannot be changed.
func (p *pack) addRunFile(dir, name, place string) error {
	if !filepath.IsLocal(name) || strings.HasPrefix(path.Base(name), "trace") {
		return nil
	}
	from := filepath.Join(dir, name)
	if _, err := os.Stat(from); err != nil {
		return err
	}
	if path.Ext(name) != ".pprof" {
		p.items = append(p.items, item{name: path.Join(place, name), from: from})
		return nil
	}
	data, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	samples, err := profile.ParseData(data)
	if err != nil {
		p.tell("%s is left out: %v", from, err)
		return nil
	}
	for _, f := range samples.Function {
		f.Filename = string(p.scrub([]byte(f.Filename)))
	}
	for _, m := range samples.Mapping {
		m.File = filepath.Base(m.File)
	}
	var out bytes.Buffer
	err = samples.Write(&out)
	p.add(path.Join(place, name), out.Bytes())
	return err
}
