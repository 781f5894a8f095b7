package trace

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

func open(t *testing.T, settings ...string) *replay {
	t.Helper()
	return rig.Workload(t, Name, settings...).(*replay)
}

func TestAFileIsReadAgainOnlyIfItOrTheOptionsChange(t *testing.T) {
	path := filepath.Join(t.TempDir(), "t.jsonl")
	const txn = `{"reads": [1], "write_set": [2]}` + "\n"
	rig.Must(t, os.WriteFile(path, []byte(txn), 0o666))
	if open(t, "trace="+path).file != open(t, "trace="+path, "row-bytes=8").file {
		t.Error("two row sizes have a copy of the trace each")
	}
	rig.Must(t, os.WriteFile(path, []byte(txn+txn), 0o666))
	if got := open(t, "trace="+path).file.Len(); got != 2 {
		t.Errorf("the changed file has %d transactions, want 2", got)
	}
	if got := open(t, "trace="+path, "trace-names=exact").file.Keys(); got != 1 {
		t.Errorf("with exact names it has %d keys, want 1", got)
	}
}

func TestPartitionsShowInResultsButNotInTheLayout(t *testing.T) {
	layouts, entries := map[string]bool{}, map[string]bool{}
	for _, rows := range []string{"r,a,0\nr,b,0\nr,c,0", "r,a,0\nr,b,0\nr,c,1", "r,a,0\nr,b,1\nr,c,1"} {
		path := filepath.Join(t.TempDir(), "t.csv")
		rig.Must(t, os.WriteFile(path, []byte("op,key,partition\n"+rows), 0o666))
		schema := open(t, "trace="+path).Schema()
		layouts[schema.Layout], entries[schema.Options["trace-partitions"]] = true, true
	}
	if len(layouts) != 1 || len(entries) != 3 {
		t.Errorf("got the layouts %v and the entries %v", layouts, entries)
	}
}
