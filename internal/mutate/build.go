package main

import (
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Compiling each mutant would take longer than checking it. So all go into one program. A function
// gets a copy of its body for each mutant that changes it, and runs the copy that the environment names:
//
//	func (p *protocol) Abort() {
//		if activeMutant == 17 { /* the body with mutant 17's edits */ }
//		/* the body */
//	}
//
// The go command reads those files through an overlay, so the tree is not touched.

const mutantVariable = "CONTEND_MUTANT"

// A mutant is some edits, and the protocols whose kit should notice them.
type mutant struct {
	name      string
	protocols []string
	edits     []edit
	number    int // from 1
}

// An edit replaces some bytes of a file.
type edit struct {
	file     *file
	from, to int
	text     string
}

func (e edit) inFunction() bool {
	return slices.ContainsFunc(e.file.functions, func(function *ast.FuncDecl) bool {
		from, to := e.file.body(function)
		return e.from >= from && e.to <= to
	})
}

type file struct {
	name, text, pkg string
	set             *token.FileSet
	functions       []*ast.FuncDecl
}

// A tree is the files that have been read, by their paths in the module.
type tree struct{ files map[string]*file }

func (t *tree) file(name string) (*file, error) {
	if f := t.files[name]; f != nil {
		return f, nil
	}
	text, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	f := &file{name: name, text: string(text), set: token.NewFileSet()}
	syntax, err := parser.ParseFile(f.set, name, text, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	for _, declaration := range syntax.Decls {
		if function, ok := declaration.(*ast.FuncDecl); ok && function.Body != nil {
			f.functions = append(f.functions, function)
		}
	}
	f.pkg, t.files[name] = syntax.Name.Name, f
	return f, nil
}

// body returns the offsets of what is between a function's braces.
func (f *file) body(function *ast.FuncDecl) (from, to int) {
	return f.set.Position(function.Body.Lbrace).Offset + 1, f.set.Position(function.Body.Rbrace).Offset
}

// edited returns a part of the file, with the edits that lie in it.
func (f *file) edited(from, to int, edits []edit) (text string, changed bool) {
	edits = slices.DeleteFunc(slices.Clone(edits), func(e edit) bool { return e.file != f || e.from < from || e.to > to })
	slices.SortStableFunc(edits, func(a, b edit) int { return a.from - b.from })
	for _, e := range edits {
		text, from = text+f.text[from:e.from]+e.text, e.to
	}
	return text + f.text[from:to], len(edits) > 0
}

// withMutants returns the file with all mutants in it. The compiler names each copy's lines after its mutant.
func (f *file) withMutants(mutants []*mutant) string {
	absolute, _ := filepath.Abs(f.name) // it only names lines
	var edits []edit
	for _, m := range mutants {
		for _, e := range m.edits {
			if e.file == f && !e.inFunction() {
				edits = append(edits, e)
			}
		}
	}
	for _, function := range f.functions {
		from, to := f.body(function)
		var copies strings.Builder
		for _, m := range mutants {
			if body, changed := f.edited(from, to, m.edits); changed {
				if function.Type.Results == nil {
					body += "\nreturn"
				} else if m.edits[0].text == "break" {
					// If the copy can now end without a return, the compiler must refuse it.
					results := f.text[f.set.Position(function.Type.Results.Pos()).Offset : from-1]
					body = "return func() " + results + "{" + body + "}()"
				}
				line := f.set.Position(function.Body.Lbrace).Line
				fmt.Fprintf(&copies, "\n//line mutant%d/%s:%d\nif activeMutant == %[1]d {%[4]s\n}\n//line %[5]s:%[3]d\n", m.number, path.Base(f.name), line, body, absolute)
			}
		}
		edits = append(edits, edit{f, from, from, copies.String()})
	}
	text, _ := f.edited(0, len(f.text), edits)
	return text
}

var blamed = regexp.MustCompile(`mutant(\d+)/`)

// build makes the program in a folder. It returns the mutants that compile, and the compiler's
// complaints about the others.
func (t *tree) build(mutants []*mutant, dir string) (program string, built []*mutant, complaints string, err error) {
	program = filepath.Join(dir, "subject")
	for i, m := range mutants {
		m.number = i + 1
	}
	for built = slices.Clone(mutants); ; {
		overlay, err := t.writeOverlay(built, dir)
		if err != nil {
			return "", nil, "", err
		}
		out, err := exec.Command("go", "build", "-gcflags=./cc/...=-e", "-overlay", overlay, "-o", program, "./internal/mutate/subject").CombinedOutput()
		if err == nil {
			return program, built, complaints, nil
		}
		before := len(built)
		for _, match := range blamed.FindAllSubmatch(out, -1) {
			built = slices.DeleteFunc(built, func(m *mutant) bool { return strconv.Itoa(m.number) == string(match[1]) })
		}
		if complaints += string(out); len(built) == before {
			return "", nil, "", fmt.Errorf("go build: %w\n%s", err, out)
		}
	}
}

func (t *tree) writeOverlay(mutants []*mutant, dir string) (string, error) {
	texts := map[string]string{}
	for _, f := range t.files {
		texts[f.name] = f.withMutants(mutants)
		texts[path.Join(path.Dir(f.name), "mutant.go")] = fmt.Sprintf(
			"package %s\nimport (\"os\"; \"strconv\")\nvar activeMutant, _ = strconv.Atoi(os.Getenv(%q))\n", f.pkg, mutantVariable)
	}
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for name, text := range texts {
		overlay.Replace[name] = filepath.Join(dir, strings.ReplaceAll(name, "/", "-"))
		if err := os.WriteFile(overlay.Replace[name], []byte(text), 0o600); err != nil {
			return "", err
		}
	}
	text, err := json.Marshal(overlay)
	if err != nil {
		return "", err
	}
	name := filepath.Join(dir, "overlay.json")
	return name, os.WriteFile(name, text, 0o600)
}
