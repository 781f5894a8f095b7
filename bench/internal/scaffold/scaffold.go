// Package scaffold writes the package of a new protocol.
package scaffold

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"go/token"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"text/template"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/semver"
	"golang.org/x/mod/sumdb/dirhash"

	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/catalog"
	"github.com/contend-db/contend/internal/spell"
)

const module = machine.ContendModule

//go:embed templates
var templates embed.FS

// A Protocol is a protocol to be written.
type Protocol struct {
	Name, Package, Module string

	kind  string
	files map[string][]byte // by path under its folder
}

// Kinds lists what can be written, with the usual one first. Each has a template of its name.
var Kinds = []string{"protocol", "planner"}

// New checks a name and a kind.
func New(name, kind string) (*Protocol, error) {
	if !slices.Contains(Kinds, kind) {
		return nil, fmt.Errorf("--kind: %w", spell.Unknown("kind", kind, Kinds))
	}
	if err := catalog.CheckName(name); err != nil {
		return nil, err
	}
	if _, err := core.Lookup(name); err == nil {
		return nil, fmt.Errorf("there is a protocol named %q already", name)
	}
	p := &Protocol{Name: name, Package: strings.ReplaceAll(name, "-", ""), Module: "example.com/" + name, kind: kind, files: map[string][]byte{}}
	if token.IsKeyword(p.Package) || slices.Contains([]string{"main", "init", "internal", "testdata", "vendor", "documentation"}, p.Package) {
		return nil, fmt.Errorf("%q cannot name a Go package; pick another name", p.Package)
	}
	return p, nil
}

func readModule(dir string) (*modfile.File, error) {
	text, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if err != nil {
		return nil, err
	}
	file, err := modfile.Parse("go.mod", text, nil)
	if err == nil && (file.Module == nil || file.Module.Mod.Path != module) {
		err = errors.New("its go.mod is of another module")
	}
	return file, err
}

// Clone returns the clone of Contend that holds a folder, or "".
func Clone(dir string) string {
	for ; ; dir = filepath.Dir(dir) {
		if _, err := readModule(dir); err == nil {
			return dir
		}
		if dir == filepath.Dir(dir) {
			return ""
		}
	}
}

func (p *Protocol) render(path, name string) error {
	var text bytes.Buffer
	err := template.Must(template.ParseFS(templates, "templates/"+name+".tmpl")).Execute(&text, p)
	p.files[path] = text.Bytes()
	return err
}

func (p *Protocol) renderPackage(dir string) error {
	return errors.Join(
		p.render(filepath.Join(dir, p.Package+".go"), p.kind+".go"),
		p.render(filepath.Join(dir, p.Package+"_test.go"), "protocol_test.go"))
}

// write fills a folder that is new or empty.
func (p *Protocol) write(dir string) error {
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s exists and is not empty; nothing was written", dir)
	}
	for name, text := range p.files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		err := textfile.Create(path, func(w io.Writer) error {
			_, err := w.Write(text)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// WriteModule writes a module that builds against a clone. It takes over the
// clone's requirements, so that it builds as it is.
func (p *Protocol) WriteModule(dir, clone string) error {
	theirs, err := readModule(clone)
	if err == nil {
		p.files["go.sum"], err = os.ReadFile(filepath.Join(clone, "go.sum"))
	}
	if err != nil {
		return fmt.Errorf("%s is not a clone of Contend: %w", clone, err)
	}
	ours := new(modfile.File)
	err = errors.Join(ours.AddModuleStmt(p.Module), ours.AddGoStmt(theirs.Go.Version), p.requireContend(ours, clone))
	for _, r := range theirs.Require {
		ours.AddNewRequire(r.Mod.Path, r.Mod.Version, true)
	}
	err = errors.Join(err, p.render("main.go", "main.go"), p.renderPackage(filepath.Join("cc", p.Package)))
	if err != nil {
		return err
	}
	p.files["go.mod"] = modfile.Format(ours.Syntax)
	// Go stamps a build as changed if git sees any new file, even a result or the program itself.
	p.files[".gitignore"] = []byte("/results/\n/artifact.tar.gz\n/" + p.Name + "\n")
	return p.write(dir)
}

// requireContend names a clone by its folder. A copy in Go's module cache lies in a folder such as
// contend@v1.2.0, and is named by that version, with the two hashes that go.sum needs.
func (p *Protocol) requireContend(goMod *modfile.File, clone string) error {
	version, cached := strings.CutPrefix(filepath.Base(clone), path.Base(module)+"@")
	if !cached || !semver.IsValid(version) {
		goMod.AddNewRequire(module, "v0.0.0", false)
		return goMod.AddReplace(module, "", clone, "")
	}
	goMod.AddNewRequire(module, version, false)
	whole, errWhole := dirhash.HashDir(clone, module+"@"+version, dirhash.Hash1)
	alone, errAlone := dirhash.Hash1([]string{"go.mod"}, func(name string) (io.ReadCloser, error) { return os.Open(filepath.Join(clone, name)) })
	p.files["go.sum"] = fmt.Appendf(p.files["go.sum"], "%s %s %s\n%[1]s %[2]s/go.mod %[4]s\n", module, version, whole, alone)
	return errors.Join(errWhole, errAlone)
}
