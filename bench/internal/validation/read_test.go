package validation

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/contend-db/contend/bench/tpcc"
	_ "github.com/contend-db/contend/bench/ycsb"
	_ "github.com/contend-db/contend/cc/all"
	"github.com/contend-db/contend/internal/rig"
)

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	rig.Must(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func readText(t *testing.T, text, model string) *Comparison {
	t.Helper()
	c, err := Read(write(t, "measured.csv", text), model)
	rig.Must(t, err)
	return c
}

func TestACSVIsReadAsPeopleSaveIt(t *testing.T) {
	for name, text := range map[string]string{
		"plain":       "threads,protocol,workload,theta,txn_per_sec,abort_rate\n8,silo,ycsb,0.9,1234.5,0.25\n1,silo,ycsb,0.90,1000,0\n",
		"spreadsheet": "\xef\xbb\xbfTxn per sec,Abort-Rate, Threads ,Protocol,Workload,Theta,\r\n\"1,234.5\",25%,8,Silo,YCSB,.9,\r\n,,,,,,\r\n1e3,0,1.0,Silo,YCSB,0.9\r\n",
		"semicolons":  "# by hand, twice, at least, here, now, too\nthreads;protocol;workload;theta;txn_per_sec;abort_rate\n1;silo;ycsb;0,9;1000;0\n8;silo;ycsb;0,900;1.234,5;0,25\n",
		"tabs":        "threads\tmachine\tprotocol\tworkload\ttheta\ttxn_per_sec\tabort_rate\n1\t\tocc\tycsb\t0.9\t1000\t\n8\t\tocc\tycsb\t0.9\t1234\t0.2\n8\t\tocc\tycsb\t0.9\t1235\t0.3",
	} {
		c := readText(t, text, "graviton3")
		s := c.series[0]
		if len(c.series) != 1 || len(s.points) != 2 || s.refusal != "" || s.setup.protocol != "occ" || s.setup.options["theta"] != "0.9" {
			t.Fatalf("%s: %d series, the first %+v", name, len(c.series), s)
		}
		if p := s.points[1]; p.threads != 8 || p.measured != (outcome{1234.5, 0.25}) || s.measuredOne.throughput != 1000 {
			t.Errorf("%s: got %+v over %+v", name, p, s.measuredOne)
		}
	}
}

func TestFaultsInACSVAreNamedWithTheirLine(t *testing.T) {
	const header = "threads,protocol,workload,txn_per_sec,abort_rate\n"
	for text, want := range map[string]string{
		"":                                       "has no measurements",
		header:                                   "has no measurements",
		"thread,protocol,workload,txn_per_sec\n": `line 1: there is no column threads; is it "thread"?`,
		"threads,Threads\n":                      "appears twice",
		header + "\n0,occ,ycsb,5,0\n":            `line 3: threads is "0"`,
		header + "1,occ,ycsb,NaN,0\n":            "line 2: txn_per_sec",
		header + "1,occ,ycsb\n":                  `txn_per_sec is ""`,
		header + "1,occ,ycsb,5,12\n":             "aborts over attempts",
		header + "1,occ,ycsb,5,000,0.1\n":        "the row has 6 fields",
		header + "1,\"occ,ycsb,5,0\n":            "line 2",
	} {
		_, err := Read(write(t, "bad.csv", text), "")
		rig.Fails(t, err, "bad.csv", want)
	}
}

func TestASeriesRunsUnderItsOwnPolicyOrIsRefused(t *testing.T) {
	const header = "threads,txn_per_sec,source,machine,protocol,workload,write_share,rmw,backoff,model,pin\n1,1000,"
	for _, c := range []struct{ row, model, want string }{
		{"x/ccdata,4x Xeon 8176,ss2pl,ycsb,0.5,1,,,", "", "nowait xeon-8176x4 backoff uniform:100us-1ms, pin cores, prefetch off"},
		{"x/ccdata,,silo,ycsb,0.5,,,,", "", "unknown machine"},
		{"x/ccdata,,silo,ycsb,0.5,,,,", "graviton3", "occ graviton3 backoff uniform:100us-1ms, pin cores"},
		{"x/DBx1000,,silo,ycsb,0.5,,,,", "graviton3", "abort-buffer 10, backoff uniform:100us, pin cores"},
		{"x,,silo,ycsb,0.5,,,,", "graviton3", "occ graviton3 backoff exp:2us-512us, pin cores"},
		{"x/Bamboo,,2pl-woundwait,ycsb,0,0,uniform 0-50us,,", "", "woundwait xeon-e7-4890x4 abort-buffer 1, backoff uniform:50us-100us, pin off"},
		{"x,28x Xeon 8180,2pl-detect,tpcc-np,,,none,,", "", "waitsfor xeon-8176x4 affinity partition, backoff none, pin threads"},
		{"x,28x Xeon 8180,mvcc,ycsb,,,adaptive 0-1ms,epyc-7r13x2,off", "", "mvto epyc-7r13x2 backoff uniform:100us-1ms, pin off"},
		{"x,,strife,ycsb,,,exp:1us-4us,epyc-7r13x2,", "graviton3", "strife graviton3 backoff exp:1us-4us"},
		{"x,Xeon 8176,sundial,ycsb,,,,,", "", `unknown protocol "sundial"`},
		{"x,Xeon 8176,silo,tatp,,,,,", "", `unknown workload "tatp"`},
		{"x,Xeon 8176,silo,ycsb,0.1,maybe,,,", "", "must be 1, 0 or blank"},
		{"x,Xeon 8176,silo,ycsb,50,1,,,", "", "write-share"},
		{"x,Xeon 8176,silo,ycsb,,,linear,,", "", `backoff: "linear"`},
		{"x,Xeon 8176,silo,ycsb,,,,,numa", "", `pin: "numa"`},
	} {
		s := readText(t, header+c.row, c.model).series[0]
		got := s.refusal
		if got == "" {
			got = fmt.Sprint(s.setup.protocol, " ", s.setup.modelName, " ", spellOut(s.setup.policy))
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", c.row, got, c.want)
		}
	}
}

func TestAFilesOwnColumnsWinOverItsTestbeds(t *testing.T) {
	const header = "threads,txn_per_sec,protocol,workload,source,backoff,Abort Buffer,sleep_slack,unprotected_reads,prefetch,affinity,index_kind,protocol_options\n1,1000,mocc,tpcc-np,"
	for row, want := range map[string]string{
		"x/1000_cores,,,,,,,,":                                  "abort-buffer 10, affinity partition, backoff uniform:100us, pin cores, prefetch off; hash true map[]",
		"x/1000_cores,none,3,,0,on,none,btree,mocc.threshold=9": "abort-buffer 3, affinity none, backoff none, pin cores, prefetch on; btree false map[mocc.threshold:9]",
		"x/Bamboo,uniform 0-5us,,0,,,,,":                        "backoff uniform:5us,",
		"mine,uniform:5us,,60us,,,,,":                           "backoff uniform:60us-65us,",
		"mine,,0,,,,,,":                                         "abort-buffer: ",
		"mine,,,soon,,,,,":                                      "sleep_slack is",
		"mine,,,,some,,,,":                                      "unprotected_reads is",
		"mine,,,,,,,masstree,":                                  "must be hash, btree or direct",
		"mine,,,,,,,,threshold":                                 "PROTOCOL.OPTION=VALUE",
		"mine,,,,,,,,mocc.treshold=3":                           "treshold",
	} {
		s := readText(t, header+row, "flat").series[0]
		got := cmp.Or(s.refusal, fmt.Sprint(spellOut(s.setup.policy), "; ", s.setup.index, " ", s.setup.unprotectedReads, s.setup.protocolOptions))
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", row, got, want)
		}
	}
}

func TestAOneThreadRowIsBorrowedOnlyFromALikeSeries(t *testing.T) {
	c := readText(t, `protocol,workload,ops,theta,threads,txn_per_sec
occ,ycsb,4,0.1,1,100
occ,ycsb,4,0.9,1,200
occ,ycsb,4,0.8,8,900
occ,ycsb,5,0.9,8,900
tictoc,ycsb,4,0.9,8,900
`, "graviton3")
	if c.series[2].base != c.series[1] {
		t.Errorf("theta 0.8 borrows from %+v", c.series[2].base)
	}
	for _, s := range c.series[3:] {
		if !strings.Contains(s.refusal, "no one-thread row") {
			t.Errorf("%s on %s is not refused", s.protocol, s.settings)
		}
	}
	rig.Fails(t, c.Where("protocols=occ"), `did you mean "protocol"`)
	rig.Fails(t, c.Where("occ"), "COLUMN=VALUE")
	rig.Must(t, c.Where("theta=0.8,0.1"))
	rig.Must(t, c.Where("threads=8"))
	if len(c.series) != 1 || c.series[0].base.measuredOne.throughput != 200 {
		t.Errorf("%d series are left", len(c.series))
	}
	rig.Fails(t, c.Where("protocol=mvto"), "no measurement is left")
}
