package stores

import (
	"os"
	"path/filepath"
	"testing"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/internal/rig"
)

func TestFindPointsFromASweepsFolderToAStore(t *testing.T) {
	dir := t.TempDir()
	_, err := Find(dir)
	rig.Fails(t, err, "has no store")
	inner := filepath.Join(dir, "occ-1")
	rig.Must(t, os.CopyFS(inner, os.DirFS("../../../cmd/contend/testdata/v1/store")))
	_, err = Find(dir)
	rig.Fails(t, err, "a sweep has a store for each run, such as "+inner)
	m, err := Find(inner)
	if rig.Must(t, err); m.Data != "ycsb (usertable of 100 rows x 16 bytes)" {
		t.Errorf("the store holds %s", m.Data)
	}
	m.Options["rows"] = "200"
	_, err = savedStream(m)
	rig.Fails(t, err, "its options give ycsb (usertable of 200 rows x 16 bytes)")
}
