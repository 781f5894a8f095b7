package tracefile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/delimited"
	"github.com/contend-db/contend/internal/rig"
)

var (
	exact      = Options{Names: ExactNames}
	writeLists = Options{Lines: "writes"}
)

func columns(flag string) Options { return Options{Columns: flag} }

// wantNotices wants each text in some notice, and no notice if there is no text.
func wantNotices(t *testing.T, trace *Trace, texts ...string) {
	t.Helper()
	all := strings.Join(trace.Notices(), "\n")
	if len(texts) == 0 && all != "" {
		t.Errorf("unwanted notices: %s", all)
	}
	for _, text := range texts {
		if !strings.Contains(all, text) {
			t.Errorf("the notices lack %q: %s", text, all)
		}
	}
}

func TestAFieldIsReadOrNamedInANotice(t *testing.T) {
	for _, c := range []struct {
		text    string
		options Options
		want    string
		notices []string
	}{
		{`{"Writes": [1], "reads": [2]}`, Options{}, `r"2" w"1" |`, nil},
		{`{"writeSet": [1], "read-keys": [2]}`, Options{}, `r"2" w"1" |`, []string{`"writeSet" as writes`, `"read-keys" as reads`}},
		{`{"inserts": [1], "writes": [2], "r": [3], "deletes": [4]}`, Options{}, `r"3" w"1" w"2" w"4" |`, []string{`"deletes" as writes`}},
		{`{"reads": [1], "w": 3, "updates": 2, "ready": true}`, Options{}, `r"1" |`, []string{`passed over field "w", field "updates", field "ready"`}},
		{`{"writes": [1], "writers": [2], "threads": [3]}`, Options{}, `w"1" |`, []string{`field "writers", field "threads"; any keys`}},
		{`{"reads": [1], "x": 1}{"reads": [], "x": [2]}`, Options{}, `r"1" | |`, []string{`field "x"; any keys`}},
		{`{"reads": [1], "wrties": [2], "write_set": [3]}`, exact, `r"1" |`, []string{`field "wrties", field "write_set"`}},
		{"[\n" + `{"reads": [1]}`, exact, `r"1" |`, nil},

		{"Tx ID,Command,object_id,TableName\n1,Select,a,t\n1,UPSERT,a,u", Options{}, `r"a" in "t" w"a" in "u" |`, []string{`"TableName" as table`}},
		{"txn,op,key,table,table_id,stable,\n1,r,a,t,9,y,z", Options{}, `r"a" in "t" |`, []string{`column "table_id", column "stable", column 7`}},
		{"txn,op,key,tbl,tabel\n1,r,a,t,u", exact, `r"a" |`, []string{`passed over column "tbl", column "tabel"`}},
		{"key,tid,op\n{u}:1,7,gets\n\n\"b\n\nc\",7,incr\nkey,tid,op\nd,7,del", Options{}, `r"{u}:1" | w"b\n\nc" | w"d" |`, []string{"each row is one", `column "tid"`}},
		{"Monday\n# txn,op,key\n1,r,a\n1,w,b", Options{}, `r"a" w"b" |`, []string{`line 1 as a title or header: "Monday"`}},

		{"9,a,get,0\n9,b,set,0", columns("_,key,op"), `r"a" | w"b" |`, []string{"passed over column 4"}},
		{"1;a;get\n1;b;set", columns("txn, KEY, op"), `r"a" w"b" |`, nil},
		{"  1  a  get\n 1 \"b c\" set", columns("txn,key,op"), `r"a" w"b c" |`, nil},
		{"Log\nat,url,how\n9,a,GET\nat,url,how\n9,b,PUT", columns("time,key,op"), `r"a" | w"b" |`, []string{"line 1", "line 2", `column "at"`}},
		{"key,url,how,tabel\n9,a,GET,t", columns("key=URL,op=how,_=tabel"), `r"a" |`, []string{`column "key", column "tabel"`}},
		{"txn,op,key,tabel\n1,r,a,t", columns("table=tabel"), `r"a" in "t" |`, nil},

		{"5 6  7 \n\n6 #8\n", writeLists, `w"5" w"6" w"7" | w"6" w"#8" |`, nil},
		{"# a, b\nrye bread\nmilk, rye bread,\n", writeLists, `w"rye bread" | w"milk" w"rye bread" |`, []string{"is one key", "1 in all"}},
		{"[1, 2]\n{\"2\", 3}", Options{Lines: "reads"}, `r"1" r"2" | r"2" r"3" |`, nil},
	} {
		t.Run(c.text, func(t *testing.T) {
			trace, err := readWith(t, c.text, c.options)
			rig.Must(t, err)
			if spell(trace) != c.want {
				t.Errorf("got %s, want %s", spell(trace), c.want)
			}
			wantNotices(t, trace, c.notices...)
		})
	}
}

func TestWhatIsInDoubtIsRefused(t *testing.T) {
	for _, c := range []struct {
		text    string
		options Options
		want    string
	}{
		{`{"reads": [1], "wrties": [2]}`, Options{}, `line 1: field "wrties" looks like a misspelling of "writes"`},
		{cleanJSON + `{"red_set": [1], "writes": [2]}`, Options{}, `line 3: field "red_set" looks like a misspelling of "reads"`},
		{`{"writes": [1], "write_set": [2]}`, Options{}, `both "writes" and "write_set"`},
		{`{"reads": [1], "write_set": {"a": 1}}`, Options{}, "is not a list of keys; give --trace-names exact"},
		{"txn,op,key,tabel\n1,r,a,t", Options{}, `column "tabel" looks like a misspelling of table`},
		{"tnx,op,key\n1,r,a", Options{}, `column "tnx" looks like a misspelling of txn`},
		{"txn,op,key,tbl,relation\n1,r,a,t,u", Options{}, `both "tbl" and "relation"`},
		{"op,key\nscan,a", Options{}, `line 2: op "scan" is not`},
		{"op,url\nget,a", Options{}, "--trace-columns key=NAME"},
		{"9,a,get\n", Options{}, "--trace-columns"},
		{"5 6 7\n", Options{}, "--trace-lines writes"},

		{"9,a,scan\n9,b,get", columns("_,key,op"), `line 1: op "scan" is not`},
		{"a,scan\nb,scan\nc,get", columns("key,op"), `line 2: op "scan" is not`},
		{"get,a\nget,b,c", columns("op,key"), "line 2: the row has 3 fields"},
		{"9,a,get", columns("op,key"), "puts op in column 1"},
		{"9,a,get", columns("_,key"), "needs one op and one key"},
		{"9,a,get", columns("tabel,key,op"), "misspelling of table"},
		{"op,key\nget,a", columns("txn=id"), `no column "id"`},
		{"op,key\nget,a", columns("id=txn"), "not of the form key=NAME"},
		{"op,key\nget,a", columns("txn=key,table=key"), "overlap"},
		{cleanJSON, columns("op,key"), "this is JSON"},
		{cleanJSON, writeLists, "this is JSON"},
		{"a", Options{Columns: "op,key", Lines: "writes"}, "give one"},
		{strings.Repeat("1 2\n", delimited.HeadLines) + "1,2", writeLists, "line 21: this line has ','"},

		{"op,key,partition\nr,a,0\nw,a,1", Options{}, `line 3: key "a" is in two partitions, "0" and "1"`},
		{"txn,op,key,partition\n1,r,a,0\n1,w,a,1", columns("partition=partition"), "in two partitions"},
		{"op,key,partition\nr,a,0\nw,b,", Options{}, `key "b" has no partition`},
		{`{"reads": [1], "partitions": {"1": 0, "1": 1}}`, Options{}, "in two partitions"},
		{`{"reads": [], "partitions": {"1": 0}}{"reads": [1], "partitions": {"1": 1}}`, Options{}, "in two partitions"},
	} {
		t.Run(c.text, func(t *testing.T) {
			_, err := readWith(t, c.text, c.options)
			rig.Fails(t, err, c.want)
		})
	}
}

func TestPartitionsLeaveTheDigestAlone(t *testing.T) {
	// Release 6734407 gives this digest to "r a, w b; w c, w b".
	const digest = "sha256:1122c2ae089ae301"
	csv := func(partitions ...any) string { // any, for Sprintf
		return fmt.Sprintf("txn,op,key,partition\n1,r,a,%v\n1,w,b,%v\n2,w,c,%v\n2,w,b,%v\n", partitions...)
	}
	json := func(partitions string) string {
		return `{"reads": ["a"], "writes": ["b"], "partitions": ` + partitions + `}{"writes": ["c", "b"]}`
	}
	for _, c := range []struct {
		text    string
		options Options
		want    string
		notices []string
	}{
		{csv("east", "west", "east", ""), Options{}, "[0 1 0]", nil},
		{csv(-1, 8, 3, 8), Options{}, "[-1 0 1]", nil},
		{csv(8, -1, 3, -1), Options{}, "[0 1 2]", nil},
		{csv(0, 1, 0, 1), exact, "[]", []string{`passed over column "partition"`}},
		{csv(0, 1, 0, 2), Options{}, "[]", []string{`line 5: key "b" is in two partitions`, "under one lock"}},
		{csv(0, 1, "", 1), Options{}, "[]", []string{`key "c" has no partition`}},
		{json(`{"unused": 5, "c": 7, "b": "x", "a": "7"}`), Options{}, "[0 1 0]", nil},
		{json(`{"a": 0, "b": 1, "c": 0}`), exact, "[]", []string{`passed over field "partitions"`}},
		{json(`[0, 1]`), Options{}, "[]", []string{`passed over field "partitions"`}},
		{json(`{"count": 2}`), Options{}, "[]", []string{"passed over the partitions"}},
	} {
		t.Run(c.text, func(t *testing.T) {
			trace, err := readWith(t, c.text, c.options)
			rig.Must(t, err)
			if got := fmt.Sprint(trace.partitionOf); got != c.want || trace.Digest() != digest {
				t.Errorf("got %s and %s, want %s and %s", got, trace.Digest(), c.want, digest)
			}
			wantNotices(t, trace, c.notices...)
		})
	}
}
