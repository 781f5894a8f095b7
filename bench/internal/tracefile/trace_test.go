package tracefile

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/rig"
)

func read(t *testing.T, text string) (*Trace, error) {
	t.Helper()
	return readWith(t, text, Options{})
}

func readWith(t *testing.T, text string, options Options) (*Trace, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trace")
	rig.Must(t, os.WriteFile(path, []byte(text), 0o666))
	return Read(path, options)
}

func spell(t *Trace) string {
	var words []string
	for i := range t.Len() {
		for _, a := range t.Txn(i) {
			words = append(words, "rw"[a&1:][:1]+t.Describe(a.Key().ID()))
		}
		words = append(words, "|")
	}
	return strings.Join(words, " ")
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text) // a buffer cannot fail
	_ = w.Close()
	return out.String()
}

func zstdPacked(text string) string {
	w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1)) // the option is valid
	return string(w.EncodeAll([]byte(text), nil))
}

const (
	cleanCSV  = "txn,op,key\nb,r,007\na,r,Zoë\nb,w,7\na,w,zoë\n"
	cleanJSON = `{"reads": ["007"], "writes": [7]}` + "\n" + `{"writes": ["zo\u00eb"], "reads": ["Zoë"], "note": {"x": 1}}` + "\n"
	meaning   = `r"007" w"7" | r"Zoë" w"zoë" |`
)

func variants() []string {
	all := []string{
		strings.ReplaceAll(cleanCSV, ",", ";"), strings.ReplaceAll(cleanCSV, ",", "\t"), strings.ReplaceAll(cleanCSV, ",", " , "),
		"sep=;\n" + strings.ReplaceAll(cleanCSV, ",", ";"), strings.ReplaceAll(cleanCSV, "\n", ",\n,,,\n"),
		"KEY,when,Op,TXN\n007,1,READ,b\nZoë,,R,a\n7,\"x,\ny\",Write,b\n \"zoë\" ,2,W,\"a\"\n",
		"txn,op,key\nb,r,007\na,r,Zoë\ntxn,op,key\nb,w,7\na,w,zoë",
	}
	first, second, _ := strings.Cut(cleanJSON, "\n")
	all = append(all, "["+first+","+second+"]", "[\n"+first+",\n"+second+"]\n", "["+first+"]\n["+second+"]", first+second,
		strings.NewReplacer("{", "{\n  ", "[", "[\n", "]", "\n]", ", ", ",\n", "}", "\n}").Replace(cleanJSON),
		"\x50\x2a\x4d\x18\x01\x00\x00\x00x"+zstdPacked(first)+zstdPacked(second))
	for _, clean := range []string{cleanCSV, cleanJSON} {
		all = append(all, clean, "\xef\xbb\xbf"+clean, zipped(clean), zstdPacked(clean), "[draft] Columns: txn, op, key\n"+clean, "Monday's trace, by key\n\n"+clean,
			strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), strings.ReplaceAll(clean, "\n", "  \n\n"))
		for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
			for _, bom := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
				wide, _ := unicode.UTF16(order, bom).NewEncoder().String(clean)
				all = append(all, wide, zipped(wide))
			}
		}
	}
	return all
}

func TestTracesAsPeopleSaveThem(t *testing.T) {
	for _, text := range variants() {
		if trace, err := read(t, text); err != nil || spell(trace) != meaning {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestKeysAreAnyText(t *testing.T) {
	for text, want := range map[string]struct {
		keys  int
		spelt string
	}{
		"txn,op,key,table\n1,r,ab,c\n1,r,b,ca\n1,r,ab\n1,w,ab,c": {3, `r"ab" in "c" r"b" in "ca" r"ab" w"ab" in "c" |`},
		"txn,op,key\n1,r,\"a,\"\"b\"\"\"\n1,r,5\" disk":          {2, `r"a,\"b\"" r"5\" disk" |`},
		`{"reads": [7, "7", 18446744073709551617, "]", -1]}`:     {4, `r"7" r"7" r"18446744073709551617" r"]" r"-1" |`},
		`{"reads": [], "writes": null}`:                          {0, `|`},
	} {
		trace, err := read(t, text)
		if rig.Must(t, err); trace.Keys() != want.keys || spell(trace) != want.spelt {
			t.Errorf("%q has %d keys: %s", text, trace.Keys(), spell(trace))
		}
	}
}

const start = "txn,op,key\n1,r,\"a\nb\"\n"

var faulty = map[string]string{
	"":                         "line 1: the trace has no transaction",
	"txn,op,key\n":             "line 1: the trace has no transaction",
	"\nhello\n":                "line 2: this is neither",
	"title\ntxn,key\n1,a\n":    "line 2: the header has no column op",
	"txn,op,key,key\n":         "line 1: the header has two columns named key",
	start + "1,x,a\n":          `line 4: op "x" is not a read`,
	start + "1,r\n":            "line 4: the row has no key",
	start + ",r,a\n":           "line 4: the row has no txn",
	start + "1,r,a,b\n":        "line 4: the row has 4 fields",
	start + "1,r,\"a\n2,r,b\n": "line 4: a quote is never closed",
	start + "1,r,\"a\"b\n":     `line 4: "b" follows a closing quote`,
	start + "1,r,a\x00\n":      "line 4: a zero byte",
	cleanJSON + `{"reads": [1`: "line 3: bad JSON",
	cleanJSON + `[1]`:          "line 3: this is not a JSON object",
	`"reads": [1]}` + "\n{}":   "line 1: this is not a JSON object",
	`{"reads": [1.5]}`:         "line 1: key 1.5 is neither",
	`{"reads": [null]}`:        "line 1: key null is neither",
	`{"reads": [[]]}`:          "line 1: key [] is neither",
	`{"reads": "a"}`:           `line 1: "a" is not a list`,
	`{"keys": [1]}`:            `line 1: the object needs the lists`,
	"[" + cleanJSON:            "line 3: the array is never closed",
	"{\n\"reads\": [1]\n}\n{\n\"reads\": [1}": "line 4: bad JSON",
	"{\"reads\": [1\n" + cleanJSON:            "line 1: bad JSON",
	zstdPacked(cleanCSV)[:30]:                 "damaged zstd data",
	"\x28\xb5\x2f\xfd\x00\xa0\x01\x00\x00":    "the zstd data needs a window of more than the limit",
	`{"reads": [1], "reads": [2]}`:            "line 1: bad JSON: the object has one list twice",
	zipped(cleanCSV)[:40]:                     "damaged gzip data",
	"PK\x03\x04":                              "this is a zip archive",
}

func TestAFaultGivesTheFileTheLineAndTheCause(t *testing.T) {
	for text, want := range faulty {
		_, err := read(t, text)
		rig.Fails(t, err, "trace: "+want)
	}
}

func TestTheLimits(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs on one thread")
	}
	for _, txn := range []func(int) string{
		func(n int) string { return "txn,op,key\n" + strings.Repeat("1,r,a\n", n) },
		func(n int) string { return `{"writes": [1], "reads": [1` + strings.Repeat(",1", n-2) + "]}" },
	} {
		_, err := read(t, txn(MaxAccesses))
		rig.Must(t, err)
		_, err = read(t, txn(MaxAccesses+1))
		rig.Fails(t, err, "limit of 1000000 accesses")
	}
	_, err := read(t, start+strings.Repeat("x", MaxLine+1))
	rig.Fails(t, err, "line 4: the line is longer than the limit")
	_, err = read(t, `{"reads": ["`+strings.Repeat("x", MaxLine)+`"]}`)
	rig.Fails(t, err, "line 1: the object is longer than the limit")
	for _, pack := range []func(string) string{zipped, zstdPacked} {
		_, err = read(t, strings.Repeat(pack(strings.Repeat("\n", 1<<20)), MaxBytes>>20+1))
		rig.Fails(t, err, "longer than the limit of 1073741824 bytes")
	}
}

func TestAnArrayOnOneLineMayPassTheLimitOfALine(t *testing.T) {
	txn := `{"writes": ["` + strings.Repeat("k", 1000) + `"]}`
	txns := MaxLine/1000 + 500
	trace, err := read(t, "["+strings.Repeat(txn+",", txns-1)+txn+"]")
	rig.Must(t, err)
	if trace.Len() != txns || trace.Keys() != 1 {
		t.Errorf("got %d transactions and %d keys, want %d and 1", trace.Len(), trace.Keys(), txns)
	}
}

func TestASavedStreamReadsBack(t *testing.T) {
	stream := rig.Stream(t, rig.Workload(t, "ycsb", "rows=1000"), 50)
	for _, name := range []string{"a.csv", "a.CSV.gz", "a.jsonl", "a.jsonl.gz", "a.csv.zst", "a.jsonl.ZST"} {
		path := filepath.Join(t.TempDir(), name)
		rig.Must(t, Save(t.Context(), path, stream, 50))
		rig.Fails(t, Save(t.Context(), path, stream, 1), "exists")
		trace, err := Read(path, Options{})
		rig.Must(t, err)
		checkSavedPartitions(t, trace, stream.Schema())
		txns := strings.Split(spell(trace), "|")
		rig.Must(t, stream.Each(50, func(req *workload.Request) error {
			for _, a := range req.Accesses {
				if want := fmt.Sprintf(`%c"%d"`, "rw"[a&1], a.Key()); !strings.Contains(txns[0], want) || strings.Count(txns[0], `"`) != 40 {
					return fmt.Errorf("%s: %s lacks %s", name, txns[0], want)
				}
			}
			txns = txns[1:]
			return nil
		}))
	}
}

// checkSavedPartitions wants the keys grouped as the workload groups them.
func checkSavedPartitions(t *testing.T, trace *Trace, schema *workload.Schema) {
	t.Helper()
	pairs := map[[2]int]bool{}
	for key := range uint64(trace.Keys()) {
		id, err := strconv.ParseUint(strings.Trim(trace.Describe(key), `"`), 10, 64)
		rig.Must(t, err)
		pairs[[2]int{trace.Partition(key), schema.Tables[0].Partition(id)}] = true
	}
	if trace.Partitions() != schema.Partitions || len(pairs) != schema.Partitions || trace.Notices() != nil {
		t.Errorf("%d partitions pair with the workload's as %v; notices: %q", trace.Partitions(), pairs, trace.Notices())
	}
}

func TestAnInterruptedSaveLeavesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	dir := t.TempDir()
	err := Save(ctx, filepath.Join(dir, "t.csv"), rig.Stream(t, rig.Workload(t, "ycsb", "rows=1000"), 50), 50)
	if left, _ := os.ReadDir(dir); !errors.Is(err, context.Canceled) || len(left) > 0 {
		t.Errorf("got %v, and the files %v", err, left)
	}
}

func BenchmarkRead(b *testing.B) {
	for _, name := range []string{"trace.csv", "trace.jsonl"} {
		for _, accesses := range []int64{1_000_000, 10_000_000} {
			b.Run(fmt.Sprintf("file=%s/accesses=%d", name, accesses), func(b *testing.B) {
				path := filepath.Join(b.TempDir(), name)
				rig.Must(b, Save(b.Context(), path, rig.Stream(b, rig.Workload(b, "ycsb"), accesses/20), accesses/20))
				b.ReportAllocs()
				for b.Loop() {
					_, err := Read(path, Options{})
					rig.Must(b, err)
				}
			})
		}
	}
}
