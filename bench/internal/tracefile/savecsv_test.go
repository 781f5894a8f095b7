package tracefile

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

// saveAndRead saves a trace as CSV, wants the same trace back, and returns the file's text.
func saveAndRead(t *testing.T, trace *Trace) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "saved.csv")
	rig.Must(t, trace.SaveCSV(t.Context(), path))
	text, err := os.ReadFile(path)
	rig.Must(t, err)
	again, err := Read(path, Options{})
	rig.Must(t, err)
	samePartitions := trace.Partitions() == 0 || slices.Equal(again.partitionOf, trace.partitionOf)
	if spell(again) != spell(trace) || again.Digest() != trace.Digest() || !samePartitions {
		t.Errorf("%s\nreads back as\n%s\nfrom\n%s", spell(trace), spell(again), text)
	}
	return string(text)
}

func TestASavedTraceIsTextAndReadsBack(t *testing.T) {
	for text, want := range map[string]string{
		"op,key,table,partition\nget,\"a,\"\"b\",,x\nput,-5,t,y\n": "txn,op,table,key,partition\n1,r,,\"a,\"\"b\",0\n2,w,t,-5,1\n",
		"txn,op,key\nx,r,a\ny,w,b\nx,w,c\n":                        "txn,op,key\n1,r,a\n2,w,b\n1,w,c\n",
		"txn,op,key\nx,r,a\ny,w,a\nx,w,c\n":                        "txn,op,key\n1,r,a\n1,w,c\n2,w,a\n",
		`{"reads": []} {"reads": ["a"]}`:                           "txn,op,key\n1,none,\n2,r,a\n",
		`{"reads": ["=A1", "'=A1", "a;@b", " a ", "", "\u0000\r", "a"]}`: "txn,op,key,contend_escaped\n" +
			"1,r,'=A1,yes\n1,r,''=A1,yes\n1,r,'a\\x3b@b,yes\n1,r,' a\\x20,yes\n1,r,',yes\n1,r,'\\x00\\r,yes\n1,r,a,\n",
	} {
		trace, err := read(t, text)
		rig.Must(t, err)
		if got := saveAndRead(t, trace); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAnApostropheInAnotherFileIsPartOfTheKey(t *testing.T) {
	trace, err := read(t, "op,key\nr,'=a\nr,=a\n")
	if rig.Must(t, err); trace.Keys() != 2 {
		t.Errorf("got %s", spell(trace))
	}
}
