package promises

import (
	"cmp"
	"encoding"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/planreport"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/rig"
)

// jsonFields lists the fields of all JSON output, with their types. Those of results
// and plans come from the Go types, since no one run has every field.
func jsonFields(t *testing.T) []string {
	t.Helper()
	store := t.TempDir()
	rig.Must(t, os.CopyFS(store, os.DirFS(filepath.Join(moduleRoot, "cmd/contend/testdata/v1/store"))))
	return slices.Concat(
		fieldsOf("result", reflect.TypeFor[result.Result]()),
		fieldsOf("plan", reflect.TypeFor[planreport.Report]()),
		verdictFields(t, "verify(passed)", store),
		verdictFields(t, "verify(failed)", t.TempDir()))
}

// fieldsOf describes the JSON that encoding/json makes of a type.
func fieldsOf(path string, t reflect.Type) []string {
	switch {
	case t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return []string{path + " is a string"}
	case t.Implements(reflect.TypeFor[json.Marshaler]()):
		return []string{path + " has an encoding of its own"}
	}
	switch t.Kind() {
	case reflect.Pointer:
		return fieldsOf(path, t.Elem())
	case reflect.Slice, reflect.Array:
		return fieldsOf(path+"[]", t.Elem())
	case reflect.Map:
		return fieldsOf(path+".*", t.Elem())
	case reflect.Struct:
		return structFields(path, t)
	case reflect.Bool:
		return []string{path + " is a boolean"}
	case reflect.String:
		return []string{path + " is a string"}
	case reflect.Float32, reflect.Float64:
		return []string{path + " is a number"}
	case reflect.Interface:
		return []string{path + " is of any type"}
	}
	return []string{path + " is an integer"}
}

func structFields(path string, t reflect.Type) (lines []string) {
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous && name == "" {
			lines = append(lines, fieldsOf(path, field.Type)...)
			continue
		}
		if !field.IsExported() || name == "-" {
			continue
		}
		inner := path + "." + cmp.Or(name, field.Name)
		lines = append(lines, fieldsOf(inner, field.Type)...)
		if !strings.Contains(options, "omit") {
			lines = append(lines, inner+" is never left out")
		}
	}
	return lines
}

func verdictFields(t *testing.T, path, store string) (lines []string) {
	t.Helper()
	out, _ := exec.Command("contend", "verify", "--json", "--store", store).Output() // a failure prints its verdict too
	var verdict map[string]any                                                       // the types are what is being found out
	rig.Must(t, json.Unmarshal(out, &verdict))
	for name, value := range verdict {
		if value != nil {
			lines = append(lines, fieldsOf(path+"."+name, reflect.TypeOf(value))...)
		}
	}
	return lines
}

func TestEveryReleasedJSONFieldRemains(t *testing.T) {
	long(t)
	present := jsonFields(t)
	for _, release := range releases(t) {
		for _, line := range lostLines(t, filepath.Join(release, fieldsFile), present) {
			t.Errorf("release %s promised this, and it no longer holds: %s", filepath.Base(release), line)
		}
	}
}

func TestAChangedJSONFieldIsCaught(t *testing.T) {
	type before struct {
		Kept, Renamed, Retyped, Optional int
	}
	type after struct {
		Kept, Added int
		Renamed     int `json:"other"`
		Retyped     string
		Optional    int `json:",omitempty"`
	}
	saved := filepath.Join(t.TempDir(), fieldsFile)
	writeList(t, saved, fieldsOf("x", reflect.TypeFor[before]()))
	got := lostLines(t, saved, fieldsOf("x", reflect.TypeFor[after]()))
	want := []string{"x.Optional is never left out", "x.Renamed is an integer", "x.Renamed is never left out", "x.Retyped is an integer"}
	if !slices.Equal(got, want) {
		t.Errorf("the losses are %q, want %q", got, want)
	}
}
