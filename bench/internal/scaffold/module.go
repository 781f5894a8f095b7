package scaffold

import (
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/mod/modfile"
)

// A Module is a user's module with a contend command at its root, such as
// WriteModule makes.
type Module struct {
	Dir string

	goMod *modfile.File
	main  string // the file that imports package cli
}

// FindModule returns the nearest module that holds a folder, or nil if that module
// has no contend command at its root.
func FindModule(dir string) (*Module, error) {
	path := filepath.Join(dir, "go.mod")
	text, err := os.ReadFile(path)
	if os.IsNotExist(err) && dir != filepath.Dir(dir) {
		return FindModule(filepath.Dir(dir))
	}
	if os.IsNotExist(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	main, err := findMain(dir)
	if err != nil || main == "" {
		return nil, err
	}
	goMod, err := modfile.Parse(path, text, nil)
	if err != nil {
		return nil, err
	}
	if goMod.Module == nil {
		return nil, fmt.Errorf("%s names no module", path)
	}
	return &Module{Dir: dir, goMod: goMod, main: main}, nil
}

// findMain returns the file of package main in a folder that imports package cli, or "".
func findMain(dir string) (string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return "", err
	}
	importsCLI := func(spec *ast.ImportSpec) bool { return spec.Path.Value == strconv.Quote(module+"/bench/cli") }
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			continue
		}
		// A file with a fault still gives the imports that come before it.
		file, _ := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if file != nil && file.Name.Name == "main" && slices.ContainsFunc(file.Imports, importsCLI) {
			return path, nil
		}
	}
	return "", nil
}

// BuildsAgainst reports whether the module takes Contend from the clone in a folder.
func (m *Module) BuildsAgainst(clone string) bool {
	wanted, err := os.Stat(clone)
	if err != nil {
		return false
	}
	return slices.ContainsFunc(m.goMod.Replace, func(r *modfile.Replace) bool {
		dir := r.New.Path
		if !filepath.IsAbs(dir) {
			dir = filepath.Join(m.Dir, dir)
		}
		found, err := os.Stat(dir)
		return r.Old.Path == module && err == nil && os.SameFile(found, wanted)
	})
}

// AddToModule writes the package into a module, and adds it to the module's command.
func (p *Protocol) AddToModule(m *Module) error {
	return p.add(m.Dir, m.goMod.Module.Mod.Path, m.main)
}

// AddTo writes the package into a clone, and lists it in cc/all.
func (p *Protocol) AddTo(clone string) error {
	return p.add(clone, module, filepath.Join(clone, "cc", "all", "all.go"))
}

// add writes the package under a module's cc folder, and imports it from a file.
func (p *Protocol) add(dir, modulePath, importer string) error {
	text, err := withImport(importer, modulePath+"/cc/"+p.Package)
	if err != nil {
		return err
	}
	if err := p.renderPackage(""); err != nil {
		return err
	}
	if err := p.write(filepath.Join(dir, "cc", p.Package)); err != nil {
		return err
	}
	return os.WriteFile(importer, text, 0o666)
}

// withImport returns the text of a Go file with a blank import added.
func withImport(path, imported string) ([]byte, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, path, text, parser.ImportsOnly)
	if err != nil {
		return nil, err
	}
	if len(file.Imports) == 0 {
		return nil, fmt.Errorf("%s has no list of imports to add to", path)
	}
	last := file.Decls[len(file.Decls)-1].(*ast.GenDecl) // only imports were parsed
	at, line := last.Pos(), fmt.Sprintf("import _ %q\n", imported)
	if last.Rparen.IsValid() {
		at, line = last.Rparen, fmt.Sprintf("_ %q\n", imported)
	}
	offset := positions.Position(at).Offset
	// Formatting sorts the new line into place.
	text, err = format.Source(slices.Concat(text[:offset], []byte(line), text[offset:]))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}
