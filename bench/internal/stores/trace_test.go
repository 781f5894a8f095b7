package stores

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/contend-db/contend/internal/durable"
	"github.com/contend-db/contend/internal/rig"
)

// Each description is that of a store which release 97f4eff made from the text.
func TestAStoreOfATraceThatIsNowReadOtherwiseStillOpens(t *testing.T) {
	for _, c := range []struct {
		text, data string
		options    map[string]string
		want       traceFlag
	}{
		{"block,txn,op,key\n1,0,r,a\n2,0,w,a\n", "trace (key of 1 rows x 128 bytes, trace sha256:9463926d4640a53a)", map[string]string{}, traceFlag{"trace-names", "basic"}},
		{"GET a\nSET b\n", "trace (key of 4 rows x 128 bytes, trace sha256:5ac8f9ff2398f6c3)", map[string]string{"trace-lines": "writes"}, traceFlag{"trace-format", "lists"}},
	} {
		c.options["trace"] = filepath.Join(t.TempDir(), "t.txt")
		rig.Must(t, os.WriteFile(c.options["trace"], []byte(c.text), 0o666))
		m := &durable.Manifest{Workload: "trace", Options: c.options, Data: c.data}
		if flag, _ := olderReading(m); flag != c.want || fitsItsDescription(m) {
			t.Errorf("%q is read with %v, and should need %v", c.text, flag, c.want)
		}
		stream, err := savedStream(m)
		rig.Must(t, err)
		stream.Close()
	}
}
