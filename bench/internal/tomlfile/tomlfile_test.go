package tomlfile

import (
	"reflect"
	"testing"

	"github.com/contend-db/contend/bench/internal/filekind"
	"github.com/contend-db/contend/internal/rig"
)

func read(text string) (entries []Entry, err error) {
	err = Read([]byte(text), filekind.Experiment, 1, func(e Entry) error {
		entries = append(entries, e)
		return nil
	})
	return entries, err
}

func TestEntriesComeInOrderWithTheirLines(t *testing.T) {
	got, err := read("format = 1\nz = 1\n\ny = {b = true}\n[t]\na = 'x'\n[u]\n")
	want := []Entry{{"z", 2, int64(1)}, {"y.b", 4, true}, {"t.a", 6, "x"}, {"u", 7, EmptyTable{}}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v (%v), want %v", got, err, want)
	}
}

func TestAFaultOfSyntaxNamesItsLineAndKey(t *testing.T) {
	for text, want := range map[string]string{
		"warmup = 3ms":             `line 2: warmup: cannot read "warmup = 3ms"`,
		"theta = 0,7":              "line 2: theta: cannot read",
		"verify = True":            "line 2: verify: cannot read",
		"index = [\n'a',\nhash\n]": `line 4: index: cannot read "hash"`,
		"rate = 1e999":             "line 2: rate: the number is too large",
		"seed =":                   "line 2: seed: there is no value",
		"label = “a”":              "line 2: label: a curly quote",
		"label = 'a":               "line 2: label: ",
		"rows = 2":                 "line 2: rows: key rows is already defined",
		"stray":                    "line 2: expected '='",
		"format = 2":               "line 2: the file has format 2, and this release reads format 1",
		"format = [1]":             "line 2: format takes a whole number, and has a list with the number 1",
	} {
		_, err := read("rows = 1\n" + text + "\n")
		rig.Fails(t, err, want)
	}
}

func TestAHeaderThatReadsAsCommentsIsRefused(t *testing.T) {
	_, err := read("#define THREAD_CNT 12\n#define ZIPF_THETA 0.7\n")
	rig.Fails(t, err, "DBx1000's config.h")
}
