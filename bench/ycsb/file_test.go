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

const tallied = 200_000 // transactions

// tally returns the share of each kind of operation, and of each key.
func tally(t *testing.T, text string, flags ...string) (mix [kinds]float64, keys map[uint64]float64) {
	t.Helper()
	w, err := fromFile(t, text, flags...)
	rig.Must(t, err)
	keys = map[uint64]float64{}
	rig.Must(t, rig.Stream(t, w, tallied).Each(tallied, func(req *workload.Request) error {
		mix[unpack(req.Args[1]).kind] += 1.0 / tallied
		keys[core.Key(req.Args[0]).ID()] += 1.0 / tallied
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
	rig.Near(t, "reads and scans", mix[read]+mix[scan], 0.999, 1.001)
	if len(keys) != 7 {
		t.Errorf("%d keys occur, want the flag's 7", len(keys))
	}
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
}

func schemaOf(t *testing.T, text string, flags ...string) workload.Schema {
	t.Helper()
	w, err := fromFile(t, text, flags...)
	rig.Must(t, err)
	return w.Schema()
}

func TestDifferentWorkloadsHaveDifferentDigests(t *testing.T) {
	seen := map[string]string{}
	for _, text := range []string{
		"", "fieldcount=2", "requestdistribution=zipfian", "requestdistribution=zipfian\nzipfian_const=0.5",
		"requestdistribution=exponential", "requestdistribution=exponential\nexponential.frac=0.1",
		"requestdistribution=exponential\nexponential.percentile=50",
	} {
		digest := schemaOf(t, everyKind+text).Options["ycsb-digest"]
		if other, ok := seen[digest]; ok {
			t.Errorf("%q and %q have one digest", text, other)
		}
		seen[digest] = text
	}
}

func TestWhatCannotChangeTheWorkloadIsPassedOver(t *testing.T) {
	const file = "recordcount=10\n"
	plain := schemaOf(t, file)
	if len(plain.Notices) > 0 {
		t.Errorf("a plain file has the notices %q", plain.Notices)
	}
	for _, line := range []string{
		"threadcount=8", "threads=8", "redis.host=cache", "hosts=a,b", "port=1", "warmuptime=0", "keyprefix=k", "keylength=16",
		"maxscanrate=0", "scanoptimelimit=0", "discardscannedrecord=false", "maxexecutiontime=", "duration=5",
		"db=x", "table=t", "columnfamily=c", "fieldnameprefix=f", "zeropadding=9", "readallfieldsbyname=true",
		"target=5", "dotransactions=true", "status=true", "label=l", "exporter=e", "exportfile=f", "measurementtype=raw",
		"reportlatencyforeacherror=true", "latencytrackederrors=x",
		"core_workload_insertion_retry_limit=1", "core_workload_insertion_retry_interval=1",
		"insertcount=10", "insertcount=", "minfieldlength=5", "field_len_dist=constant", "dataintegrity=true",
		"deleteproportion=0.0", "scanlengthdistribution=constant", "maxscanlength=0", "hotspotopnfraction=80",
		"zipfian_const=0.5", "exponential.frac=0.5",
	} {
		name, _, _ := strings.Cut(line, "=")
		schema := schemaOf(t, file+line)
		if len(schema.Notices) != 1 || !strings.Contains(schema.Notices[0], "passing over "+name+",") {
			t.Errorf("%s gives the notices %q", line, schema.Notices)
		}
		if schema.Options["ycsb-digest"] != plain.Options["ycsb-digest"] {
			t.Errorf("%s changes the digest", line)
		}
	}
}

func TestWhatWouldChangeTheWorkloadIsRefused(t *testing.T) {
	for lines, want := range map[string]string{
		"requestdistribution=pareto":                                  "requestdistribution",
		"fieldlengthdistribution=zipfian":                             "all rows have one size",
		"field_len_dist=uniform":                                      "all rows have one size",
		"insertstart=5":                                               "insertstart",
		"insertcount=5":                                               "equals recordcount",
		"recordcount=lots":                                            "recordcount",
		"scanlengthdistribution=constant\nscanproportion=1":           "for scans of one length",
		"minscanlength=2000\nscanproportion=1":                        "above maxscanlength",
		"zipfian_const=-1\nrequestdistribution=zipfian":               "zipfian_const",
		"exponential.percentile=100\nrequestdistribution=exponential": "exponential.percentile",
		"workload=site.ycsb.workloads.TimeSeriesWorkload":             "time-series",
		"deleteproportion=0.1":                                        "would change the workload",
		"zipf_theta=0.5":                                              "would change the workload",
		"opcountpertx=4":                                              "would change the workload",
		"readproprtion=1":                                             `did you mean "readproportion"`,
		"updateproprtion=0":                                           `did you mean "updateproportion"`,
		"field_count=1":                                               `did you mean "fieldcount"`,
		"fieldlen=8":                                                  `did you mean "fieldlength"`,
		"scanlength=8":                                                "scanlength\"?",
		"zipfianconst=0.5":                                            `did you mean "zipfianconstant"`,
		"exponential.fraq=0.5":                                        `did you mean "exponential.frac"`,
		"fieldcount,1000":                                             "name=value",
	} {
		_, err := fromFile(t, "recordcount=10\n"+lines)
		rig.Fails(t, err, "workload: line 2", want)
	}
}

func TestSurprisesGetANotice(t *testing.T) {
	for lines, want := range map[string]string{
		"zipfian.constant=0.5":                      "did you mean zipfianconstant?",
		"zipfianconstant=0.5":                       "far less skew",
		"insertproportion=0.5\noperationcount=5000": "only the first 1000 inserted records, where YCSB would reach 5000",
	} {
		notices := schemaOf(t, "recordcount=10\nrequestdistribution=zipfian\n"+lines).Notices
		if !strings.Contains(strings.Join(notices, "\n"), want) {
			t.Errorf("%q gives the notices %q", lines, notices)
		}
	}
}

func TestDistributionsOverTheWholeTableRefusePartitions(t *testing.T) {
	for _, distribution := range []string{latest, exponential, sequential} {
		_, err := fromFile(t, "recordcount=10\nrequestdistribution="+distribution, "partitions=2")
		rig.Fails(t, err, "--partitions 1")
	}
}
