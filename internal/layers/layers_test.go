// These tests hold the imports to the diagram in docs/architecture.md.

package layers

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/contend-db/contend/"

var tree = os.DirFS("../..")

// eachFile visits the module's source, without its tests.
func eachFile(t *testing.T, visit func(pkg string, file *ast.File)) {
	t.Helper()
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && name != "." && (entry.Name()[0] == '.' || entry.Name() == "testdata" || name == "results") {
			return fs.SkipDir
		}
		if !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.SkipObjectResolution)
		if err == nil {
			visit(path.Dir(name), file)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func eachImport(t *testing.T, visit func(from, to string)) {
	t.Helper()
	eachFile(t, func(pkg string, file *ast.File) {
		for _, spec := range file.Imports {
			if to, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module); ours {
				visit(pkg, to)
			}
		}
	})
}

// A diagram gives the line that each name is on.
type diagram map[string]int

// readDiagram takes the names between the bars of the page's first block. "cc/*" stands for the
// packages under cc that have no name of their own.
func readDiagram(t *testing.T) diagram {
	t.Helper()
	page, err := fs.ReadFile(tree, "docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	d := diagram{}
	for i, line := range strings.Split(strings.Split(string(page), "```")[1], "\n") {
		for _, box := range regexp.MustCompile(`│[^│]+│`).FindAllString(line, -1) {
			for name := range strings.FieldsSeq(strings.Trim(box, "│")) {
				d[name] = i
			}
		}
	}
	return d
}

// nameOf returns a package's name in the diagram, or "" if it has none.
func (d diagram) nameOf(pkg string) string {
	name := strings.TrimPrefix(pkg, "internal/")
	for dir := name; dir != "."; dir = path.Dir(dir) {
		if _, ok := d[name]; ok {
			break
		}
		name = path.Dir(dir) + "/*"
	}
	if _, ok := d[name]; !ok {
		return ""
	}
	return name
}

func TestImportsGoDownTheDiagram(t *testing.T) {
	d, used := readDiagram(t), map[string]bool{}
	eachFile(t, func(pkg string, _ *ast.File) {
		if used[d.nameOf(pkg)] = true; d.nameOf(pkg) == "" {
			t.Errorf("%s is not in the diagram", pkg)
		}
	})
	for name := range d {
		if !used[name] {
			t.Errorf("the diagram has %s, which is no package", name)
		}
	}
	eachImport(t, func(from, to string) {
		if a, b := d.nameOf(from), d.nameOf(to); a != b && d[a] >= d[b] {
			t.Errorf("%s imports %s, which the diagram does not draw below it", from, to)
		}
	})
}

func isProtocol(pkg string) bool { return strings.HasPrefix(pkg, "cc/") && pkg != "cc/cctest" }

// A protocol that is written outside this module must be able to do all that ours do.
func TestProtocolsUseOnlyThePublicAPI(t *testing.T) {
	eachImport(t, func(from, to string) {
		if isProtocol(from) && to != "core" && !isProtocol(to) {
			t.Errorf("%s imports %s", from, to)
		}
	})
	// These fields of core's opaque types are the runtime's.
	opaque := []string{"Hook", "P", "Values", "Spread", "Use"}
	eachFile(t, func(pkg string, file *ast.File) {
		ast.Inspect(file, func(node ast.Node) bool {
			if s, ok := node.(*ast.SelectorExpr); ok && isProtocol(pkg) && slices.Contains(opaque, s.Sel.Name) {
				if x, _ := s.X.(*ast.Ident); x == nil || x.Name != "core" {
					t.Errorf("%s reaches the field %s", pkg, s.Sel.Name)
				}
			}
			return true
		})
	})
}
