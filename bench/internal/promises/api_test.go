package promises

import (
	"bytes"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"

	"github.com/contend-db/contend/internal/rig"
)

const (
	module       = "github.com/contend-db/contend"
	exportSuffix = ".export"
)

// opaque lists the types whose fields are exported only because the runtime shares
// them. Users have the methods.
var opaque = map[string][]string{module + "/core": {"Row", "Word", "Words"}}

// hideOpaqueFields replaces the fields of a package's opaque types with one that is
// unexported. It keeps whether the type can be compared, which users' code can see.
func hideOpaqueFields(pkg *types.Package) {
	for _, name := range opaque[pkg.Path()] {
		object := pkg.Scope().Lookup(name)
		if object == nil {
			continue // apidiff reports it
		}
		named, isNamed := object.Type().(*types.Named)
		_, isStruct := object.Type().Underlying().(*types.Struct)
		if !isNamed || !isStruct {
			continue
		}
		var hidden types.Type = types.Typ[types.Int]
		if !types.Comparable(named) {
			hidden = types.NewSlice(hidden)
		}
		named.SetUnderlying(types.NewStruct([]*types.Var{types.NewField(token.NoPos, pkg, "hidden", hidden, false)}, nil))
	}
}

// presentAPI returns every package that another module can import.
func presentAPI(t *testing.T) (api []*types.Package) {
	t.Helper()
	const mode = packages.NeedName | packages.NeedFiles
	all, err := packages.Load(&packages.Config{Mode: mode, Dir: moduleRoot}, "./...")
	rig.Must(t, err)
	var public []string
	for _, p := range all {
		if p.Name != "main" && !slices.Contains(strings.Split(p.PkgPath, "/"), "internal") {
			public = append(public, p.PkgPath)
		}
		// "go test" reuses a result until a file that this process looked at changes,
		// and it is another process that reads the source.
		for _, file := range p.GoFiles {
			_, err := os.Stat(file)
			rig.Must(t, err)
		}
	}
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes, Dir: moduleRoot}, public...)
	rig.Must(t, err)
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		hideOpaqueFields(p.Types)
		api = append(api, p.Types)
	}
	return api
}

// writeAPI saves each package's export data, under its path in the module.
func writeAPI(t *testing.T, dir string, api []*types.Package) {
	t.Helper()
	for _, pkg := range api {
		var data bytes.Buffer
		rig.Must(t, gcexportdata.Write(&data, nil, pkg)) // with no file set, it has no file names
		path := filepath.Join(dir, strings.TrimPrefix(pkg.Path(), module)+exportSuffix)
		rig.Must(t, os.MkdirAll(filepath.Dir(path), 0o777))
		rig.Must(t, os.WriteFile(path, data.Bytes(), 0o666))
	}
}

func readAPI(t *testing.T, dir string) (api []*types.Package) {
	t.Helper()
	saved := os.DirFS(dir)
	rig.Must(t, fs.WalkDir(saved, ".", func(path string, _ fs.DirEntry, err error) error {
		name, isExport := strings.CutSuffix(path, exportSuffix)
		if err != nil || !isExport {
			return err
		}
		data, err := fs.ReadFile(saved, path)
		if err != nil {
			return err
		}
		pkg, err := gcexportdata.Read(bytes.NewReader(data), token.NewFileSet(), map[string]*types.Package{}, module+"/"+name)
		api = append(api, pkg)
		return err
	}))
	if len(api) == 0 {
		t.Fatalf("%s has no package", dir)
	}
	return api
}

// breaks lists the changes that can stop a user's code from compiling.
func breaks(released, present []*types.Package) (messages []string) {
	report := apidiff.ModuleChanges(&apidiff.Module{Path: module, Packages: released}, &apidiff.Module{Path: module, Packages: present})
	for _, change := range report.Changes {
		if !change.Compatible {
			messages = append(messages, change.Message)
		}
	}
	slices.Sort(messages)
	return messages
}

func TestTheGoAPIIsCompatibleWithEveryRelease(t *testing.T) {
	long(t)
	present := presentAPI(t)
	for _, release := range releases(t) {
		for _, message := range breaks(readAPI(t, filepath.Join(release, apiFolder)), present) {
			t.Errorf("incompatible with release %s: %s", filepath.Base(release), message)
		}
	}
}

// fakeCore returns an API whose one package is core, with this source.
func fakeCore(t *testing.T, source string) []*types.Package {
	t.Helper()
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, "core.go", "package core\n"+source, 0)
	rig.Must(t, err)
	pkg, err := new(types.Config).Check(module+"/core", positions, []*ast.File{file}, nil)
	rig.Must(t, err)
	hideOpaqueFields(pkg)
	return []*types.Package{pkg}
}

func TestOnlyAnIncompatibleChangeIsCaught(t *testing.T) {
	const source = `
		type Row struct{ ID uint64 }
		func (Row) Slot() int { return 0 }
		type Option struct{ Name string }
		type Protocol interface{ Begin() }
		func Register() {}`
	dir := t.TempDir()
	writeAPI(t, dir, fakeCore(t, source))
	for _, c := range []struct{ name, from, to, want string }{
		{"an added name", "func Register", "func Lookup() {}; func Register", ""},
		{"another field in an opaque type", "ID uint64", "Key, Use int", ""},
		{"a removed name", "func Register", "func register", "Register: removed"},
		{"a removed field", "Name string", "", "Option.Name: removed"},
		{"a new method to implement", "Begin()", "Begin(); End()", "Protocol.End: added"},
		{"a removed method of an opaque type", "Slot", "slot", "Row.Slot: removed"},
		{"an opaque type that can no longer be compared", "ID uint64", "ID []byte", "comparable"},
	} {
		got := strings.Join(breaks(readAPI(t, dir), fakeCore(t, strings.Replace(source, c.from, c.to, 1))), "\n")
		if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
	if got := breaks(readAPI(t, dir), nil); !slices.Equal(got, []string{"package " + module + "/core: removed"}) {
		t.Errorf("a removed package: got %q", got)
	}
}
