package delimited

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

func knownNames(names []string) (score int) {
	for _, name := range names {
		if name == "id" || name == "name" {
			score++
		}
	}
	return score
}

// spell gives a table as its header, and each row after its line number.
func spell(text string) (spelt string, table *Table, err error) {
	table, err = Open(NewLines(strings.NewReader(text)), Options{Score: knownNames, Comments: true})
	if err != nil {
		return "", nil, err
	}
	spelt = strings.Join(table.Header, "/")
	for table.Next() {
		spelt += fmt.Sprintf(" %d:%s", table.Line, strings.Join(texts(table.Fields), "/"))
	}
	return spelt, table, table.Err()
}

var tables = map[string]string{
	"id,name\n1,a\n\n,\n 2 , \"b,\nc\" \n3":                     "id/name 2:1/a 5:2/b,\nc 7:3",
	"sep=;\nRuns, by name;\nid;name\n1;0,5\n":                   "id/name 4:1/0,5",
	"sep=:\nid:name\n1:a,b\n":                                   "id/name 3:1/a,b",
	"# id,name\nname\tid\n# note\na\t1\n\ufeffNAME\tid\nb\t2\n": "name/id 4:a/1 6:b/2",
	"id|name\n1|a\n(1 row)\nTime: 0.3 ms\n":                     "id/name 2:1/a",

	"db=# select 1, id, name, 2\n id | name\n----+------\n  1 | \"a\n  2 | b|c\n(2 rows)\n\ndb=#\n":        "id/name 4:1/\"a 5:2/b|c",
	" name | id\n------+----\n 日|本| 1\n a   +| 2\n b    |\n c    | 3+\n":                                   "name/id 3:日|本/1 4:a\nb/2 6:c/3+",
	" id | name\n----+------\n  1 | a   +\n    | b\n":                                                      "id/name 3:1/a\nb",
	"+----+------+\n| id | name |\n+----+------+\n|  1 | a    |\n+----+------+\n1 row in set (0.00 sec)\n": "id/name 4:1/a",
	"┌────┬──────┐\n│ id │ name │\n├────┼──────┤\n│  1 │ a|b  │\n└────┴──────┘\n(1 Zeile)\n":               "id/name 4:1/a|b",
	"║ id │ name ║\n╠════╪══════╣\n║  1 │ a    ║\n":                                                        "id/name 3:1/a",
	"| id | name |\n|---:|:--|\n|1|c++|\n|2|d|\n":                                                          "id/name 3:1/c++ 4:2/d",
	"id name\n-- ----\n 1 a b\n 2\n(2 rows)\n":                                                             "id/name 3:1/a b 4:2",

	"-[ RECORD 1 ]\nid   | 1\nname | a|b +\n     | c\n-[ RECORD 2 ]\nid   | 2\nname |\n\ndb=#":    "id/name 1:1/a|b\nc 5:2/",
	"+-[ RECORD 1 ]-+\n| id   | 1 |\n| name | a |\n+------+---+\n":                                "id/name 1:1/a",
	"╔═[ RECORD 1 ]═╗\n║ id   │ 1 ║\n║ name │ | ║\n":                                              "id/name 1:1/|",
	"* Record 1\nid   1\nname a b\n* Record 2\nid   2\nname\n":                                    "id/name 1:1/a b 4:2/",
	"*** 1. row ***\n  id: 1\nname: a:b\n*** 2. row ***\n  id: 2\nname: c\n2 rows in set (0 s)\n": "id/name 1:1/a:b 4:2/c",
}

func TestTablesAsPeopleSaveAndPasteThem(t *testing.T) {
	for text, want := range tables {
		if got, _, err := spell(text); err != nil || got != want {
			t.Errorf("%s\ngot %q and %v, want %q", text, got, err, want)
		}
	}
}

func TestWhatIsPassedOverIsNamed(t *testing.T) {
	_, table, err := spell("sep=,\nMarch\n+--+----+\n|id|name|\n+--+----+\n| 1|a   |\n(3 rows)\ndb=#\n")
	rig.Must(t, err)
	want := []string{"line 7 counts 3 rows, but 1 stand above it", `passed over line 8: "db=#"`}
	if len(table.Title) != 1 || table.Title[0].Number != 2 || !slices.Equal(table.Notes, want) {
		t.Errorf("got the title %v and the notes %q", table.Title, table.Notes)
	}
}

func TestAFaultNamesItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"\nhello\n":                                  "line 2: there is no header",
		"id,name\n1,a,b\n":                           "line 2: the row has 3 fields",
		"id,name\n\n1,\"a\n":                         "line 3: a quote is never closed",
		"id | name\n---+---\nERROR: oops\n":          "line 3: this line does not fit",
		"-[ RECORD 1 ]\nid | 1\nstray\n":             `line 3: "stray" belongs to no record`,
		"* Record 1\nid 1\n* Record 2\nname a\n":     "line 3: this record has the columns",
		"id,name\n" + strings.Repeat("x", MaxLine+1): "line 2: the line is longer than the limit",
	} {
		_, _, err := spell(text)
		rig.Fails(t, err, want)
	}
}

func TestLookingAheadLosesNothing(t *testing.T) {
	for _, text := range []string{"a", "a\n", "a\n\nb\n\n\n", strings.Repeat("a\n\n", 2*HeadLines) + "b"} {
		lines := NewLines(strings.NewReader(text))
		lines.Head()
		rest, err := io.ReadAll(lines.Rest())
		rig.Must(t, err)
		if string(rest) != text {
			t.Errorf("got %q, want %q", rest, text)
		}
	}
}
