package report

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"path/filepath"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
)

func TestUsersTextStaysTextInEveryFileOfAReport(t *testing.T) {
	const text = "=1<b>&)\x0b\x1b\u202e\uffff"
	files := filesOf(t,
		&result.Result{Label: text, Protocol: text, Workload: text, TxnPerSec: 5, Notices: []string{text}, HotKeys: []result.HotKey{{Key: text, Aborts: 1}}},
		&result.Result{Label: text, Protocol: "occ", Workload: text, Error: text})
	kinds := map[string]bool{}
	for path, data := range files {
		kind := filepath.Ext(path)
		if kinds[kind] = true; kind != ".pdf" && bytes.ContainsAny(data, "\x0b\x1b\u202e\uffff") {
			t.Errorf("%s has a control character", path)
		}
		for decoder := xml.NewDecoder(bytes.NewReader(data)); kind == ".svg"; {
			if _, err := decoder.Token(); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				t.Fatalf("%s: %v", path, err)
			}
		}
	}
	if !kinds[".svg"] || bytes.Contains(files[Page], []byte("<b>")) || !bytes.Contains(files[Page], []byte("=1&lt;b&gt;")) {
		t.Errorf("the report has %v, and this page:\n%s", kinds, files[Page])
	}
	if sheet := files["results.csv"]; bytes.Contains(sheet, []byte(",=1")) || !bytes.Contains(sheet, []byte(",'=1")) {
		t.Errorf("the sheet is:\n%s", sheet)
	}
}
