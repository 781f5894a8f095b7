package gather

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/internal/rig"
)

func TestARunInTwoFoldersCountsOnceAndWhereNarrowsTheRest(t *testing.T) {
	line := func(id, theta string) string {
		return `{"format":1,"id":"` + id + `","protocol":"occ","workload":"ycsb","params":{"theta":` + theta + "}}\n"
	}
	dir := t.TempDir()
	for shard, text := range map[string]string{"1": line("a", "0.5") + line("b", "0.9"), "2": line("b", "0.9") + line("c", "1.2")} {
		rig.Must(t, os.Mkdir(filepath.Join(dir, shard), 0o777))
		rig.Must(t, os.WriteFile(filepath.Join(dir, shard, result.FileName), []byte(text), 0o666))
	}
	g, err := Read([]string{dir}, t.Errorf)
	if rig.Must(t, err); len(g.Results) != 3 || len(g.Folders) != 2 {
		t.Fatalf("%d runs in %d folders, want 3 in 2", len(g.Results), len(g.Folders))
	}
	kept, err := sweep.Narrow(g.Results, []string{"theta=0.50,1.2"})
	if rig.Must(t, err); len(kept) != 2 || kept[0].ID != "a" || kept[1].ID != "c" {
		t.Errorf("--where keeps %+v, want the runs a and c", kept)
	}
	_, err = sweep.Narrow(kept, []string{"theta=0.9"})
	rig.Fails(t, err, "no run has theta=0.9")
}
