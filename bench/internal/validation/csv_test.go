package validation

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

// twoRows is a file with these throughputs at one thread and at eight, and this theta.
func twoRows(delimiter, theta, one, eight string) string {
	text := "protocol|workload|theta|threads|txn_per_sec\nocc|ycsb|" + theta + "|1|" + one + "\nocc|ycsb|" + theta + "|8|" + eight + "\n"
	return strings.ReplaceAll(text, "|", delimiter)
}

func TestAFilesOtherNumbersSettleWhatAMarkMeans(t *testing.T) {
	for _, c := range []struct {
		delimiter, theta, one string
		eight                 string
		want                  float64
	}{
		{";", "0,8", "72.500", "400.000", 72500},
		{";", "", "72.500", "2.400.000", 72500},
		{";", "1,200", "72.500", "400.000", 72500},
		{";", "0.8", "72.500", "400.000", 72.5},
		{";", "0,8", "72,500", "400,000", 72.5},
		{";", "0.8", "72,500", "400,000", 72500},
		{"\t", "0,8", "72,500", "400,000", 72.5},
		{"\t", "", "72,500", "24,00,000", 72500},
		{",", `"0,8"`, "72.500", "400.000", 72500},
		{",", "", `"72,500"`, `"400,000"`, 72500},
		{",", "", "72.500", "1400.25", 72.5},
		{";", "", "72\xa0500,5", "400 000", 72500.5},
		{";", "", "72'500.5", "4e5", 72500.5},
		{";", "", "7,25E+04", "4e5", 72500},
	} {
		s := readText(t, twoRows(c.delimiter, c.theta, c.one, c.eight), "graviton3").series[0]
		if s.refusal != "" || s.measuredOne.throughput != c.want {
			t.Errorf("%+v: got %v (%s)", c, s.measuredOne.throughput, s.refusal)
		}
	}
}

func TestANumberThatTheFileDoesNotSettleIsAnError(t *testing.T) {
	for text, want := range map[string]string{
		twoRows(";", "", "72.500", "400.000"):      `line 2: txn_per_sec is "72.500", which may be 72.5 or 72500: no other number`,
		twoRows(",", "1", "72500", "400.000"):      `line 3: txn_per_sec is "400.000", which may be 400 or 400000`,
		twoRows("\t", "", "72,500", "400,000"):     "may be 72500 or 72.5",
		twoRows(";", "0.8", "72.500", "2.400.000"): `a decimal point ("0.8" on line 2) and a decimal comma ("2.400.000" on line 3)`,
		twoRows(";", "0,8", "72.50.0", "5"):        `line 2: txn_per_sec is "72.50.0", and must be a number`,
	} {
		_, err := Read(write(t, "bad.csv", text), "")
		rig.Fails(t, err, want)
	}
}

func TestATableIsFoundUnderItsTitleOrInAClientsOutput(t *testing.T) {
	for text, note := range map[string]string{
		"sep=;\nThreads, and more;;;;\n\n" + twoRows(";", "0,5", "700", "4000"): "the header is on line 4",
		" protocol | workload | threads | txn_per_sec\n----------+----------+---------+------------\n" +
			" occ      | ycsb     |       1 |         700\n(1 row)\n": "line 4, a row count",
	} {
		s := readText(t, text, "graviton3").series[0]
		if s.measuredOne.throughput != 700 || !strings.Contains(strings.Join(s.notes, "\n"), note) {
			t.Errorf("got %v, with the notes %q, from:\n%s", s.measuredOne, s.notes, text)
		}
	}
	_, err := Read(write(t, "bad.csv", "1,occ,ycsb,700\n"), "")
	rig.Fails(t, err, "line 1: there is no header; it must name threads")
}

func TestOtherTestbedsNamesAreRead(t *testing.T) {
	const text = "threads,txn_per_sec,workload,protocol\n1,9,ycsb,WAIT_DIE\n1,9,ycsb,DL_DETECT\n1,9,ycsb,OCC\n1,9,ycsb,SILO\n"
	c := readText(t, text, "graviton3")
	var names []string
	for _, s := range c.series {
		names = append(names, s.protocolName())
	}
	if want := []string{"WAIT_DIE", "DL_DETECT as waitsfor", "OCC", "SILO as occ"}; !slices.Equal(names, want) {
		t.Errorf("got %q, want %q", names, want)
	}
	if report := c.Text(1); !strings.Contains(report, "OCC and SILO are both simulated as occ") {
		t.Errorf("the report is:\n%s", report)
	}
	rig.Must(t, c.Where("protocol=2pl-detect,silo"))
	if len(c.series) != 2 || c.series[0].protocol != "DL_DETECT" || c.series[1].protocol != "SILO" {
		t.Errorf("--where leaves %d series", len(c.series))
	}
}

func TestPlainTPCCSaysWhichMixItIs(t *testing.T) {
	for workload, want := range map[string]struct {
		mix  string
		told bool
	}{"tpcc": {"", true}, "TPC-C": {"", true}, "tpcc-np": {"", false}, "tpcc-full": {"full", false}} {
		c := readText(t, "threads,txn_per_sec,protocol,workload\n1,9,occ,"+workload, "graviton3")
		told := strings.Contains(c.Text(1), "New-Order and Payment only; for all five transactions, write tpcc-full")
		if s := c.series[0]; s.refusal != "" || s.setup.options["mix"] != want.mix || told != want.told {
			t.Errorf("%s runs with %v, and the report is:\n%s", workload, s.setup.options, c.Text(1))
		}
	}
}

func TestUsersTextStaysTextInTheSavedFiles(t *testing.T) {
	c := readText(t, "source,threads,txn_per_sec,protocol,workload,@x\n@A1<&\x1b\uffff,1,9,\x0cocc,ycsb\n+1+1,1,9,=B2,-c\n", "graviton3")
	dir := t.TempDir()
	rig.Must(t, c.Save(dir, c.Text(1)))
	for _, name := range []string{pointsFile, "report.txt", "overview.svg", "curves-01.svg"} {
		data, err := os.ReadFile(filepath.Join(dir, name))
		rig.Must(t, err)
		text := string(data)
		if strings.ContainsAny(text, "\x1b\x0c\uffff") {
			t.Errorf("%s has a control character", name)
		}
		if filepath.Ext(name) == ".svg" {
			rig.Must(t, xml.Unmarshal(data, new(struct{})))
		}
		if name == pointsFile && (!strings.Contains(text, "\n'@A1<&") || !strings.Contains(text, "\n'+1+1,\"'-c") || !strings.Contains(text, ",'=B2,")) {
			t.Errorf("the points are:\n%s", text)
		}
	}
}
