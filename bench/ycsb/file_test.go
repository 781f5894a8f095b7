package ycsb

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/rig"
)

func fromFile(t *testing.T, text string, flags ...string) (workload.Workload, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "workload")
	rig.Must(t, os.WriteFile(path, []byte(text), 0o666))
	return workload.New(Name, rig.Options(append(flags, "ycsb-file="+path)...))
}

// tally returns the share of each kind of operation, and of each key.
func tally(t *testing.T, text string, flags ...string) (mix [kinds]float64, keys map[uint64]float64) {
	t.Helper()
	const n = 50_000
	w, err := fromFile(t, text, flags...)
	rig.Must(t, err)
	keys = map[uint64]float64{}
	rig.Must(t, rig.Stream(t, w, n).Each(n, func(req *workload.Request) error {
		mix[unpack(req.Args[1]).kind] += 1.0 / n
		keys[core.Key(req.Args[0]).ID()] += 1.0 / n
		return nil
	}))
	return mix, keys
}

const everyKind = "recordcount=1000\nreadproportion=0.4\nupdateproportion=0.1\nreadmodifywriteproportion=0.2\nscanproportion=0.25\ninsertproportion=0.05\n"

func TestAFileSetsTheMixAndFlagsOverrideIt(t *testing.T) {
	mix, _ := tally(t, everyKind)
	for kind, want := range [kinds]float64{0.4, 0.1, 0.2, 0.25, 0.05} {
		rig.Near(t, "a kind's share", mix[kind], want-0.01, want+0.01)
	}
	mix, keys := tally(t, everyKind, "write-share=0", "rows=7")
	if rig.Near(t, "reads and scans", mix[read]+mix[scan], 0.999, 1.001); len(keys) != 7 {
		t.Errorf("%d keys occur, want the flag's 7", len(keys))
	}
}

func TestRequestDistributions(t *testing.T) {
	const file = "recordcount=1000\nrequestdistribution="
	_, keys := tally(t, file+"latest")
	rig.Near(t, "the newest key's share", keys[999], 0.12, 0.14)
	_, keys = tally(t, file+"zipfian")
	rig.Near(t, "the hottest key's share", keys[0], 0.12, 0.14)
	_, keys = tally(t, file+"uniform")
	rig.Near(t, "a uniform key's share", keys[0], 0.0005, 0.0015)
	_, keys = tally(t, file+"hotspot\nhotspotdatafraction=0.01\nhotspotopnfraction=0.9")
	var hot, share float64
	for _, s := range keys {
		if s > 0.01 {
			hot, share = hot+1, share+s
		}
	}
	rig.Near(t, "the hot set's size", hot, 10, 10)
	rig.Near(t, "its share", share, 0.89, 0.91)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	digest := func(text string) string {
		w, err := fromFile(t, text)
		rig.Must(t, err)
		return w.Schema().Options["ycsb-digest"]
	}
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(everyKind)
	rig.Must(t, err)
	for _, text := range []string{
		"\xef\xbb\xbf" + everyKind, wide, strings.ToUpper(everyKind), "# caf\xe9\n\n" + everyKind,
		strings.ReplaceAll(everyKind, "\n", "  \r\n"), strings.ReplaceAll(everyKind, "=", " : "),
		strings.ReplaceAll(everyKind, "=", "=\\\n  "),
	} {
		if digest(text) != digest(everyKind) {
			t.Errorf("%q reads differently", text)
		}
	}
	if digest(everyKind+"fieldcount=2") == digest(everyKind) {
		t.Error("different files have one digest")
	}
}

func TestUnsupportedPropertiesAreNamed(t *testing.T) {
	for line, want := range map[string]string{
		"requestdistribution=exponential": "requestdistribution", "fieldlengthdistribution=zipfian": "fieldlengthdistribution",
		"readproprtion=1": `"readproportion"`, "insertstart=5": "insertstart", "recordcount=lots": "recordcount",
	} {
		_, err := fromFile(t, "recordcount=10\n"+line)
		rig.Fails(t, err, "workload: line 2", want)
	}
	w, err := fromFile(t, "recordcount=10\nthreadcount=8\nredis.host=cache")
	rig.Must(t, err)
	if notices := w.Schema().Notices; len(notices) != 1 || !strings.Contains(notices[0], "threadcount, redis.host") {
		t.Errorf("the notices are %q", notices)
	}
}
