package main

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

// The stores and the digests were made by the first release, and must never be
// made again. Each store has the 200 commits of its property file.
func TestVersionOneStoresOfYCSBFilesGoOn(t *testing.T) {
	t.Parallel()
	long(t)
	dir := t.TempDir()
	rig.Must(t, os.CopyFS(dir, os.DirFS("testdata/v1-ycsb")))
	for name, digest := range map[string]string{
		"zipfian": "sha256:512c189afa90f4a4",
		"latest":  "sha256:058b6cc0e2e1a997",
	} {
		store := filepath.Join(dir, name)
		if got := durableCommits(t, store); got != 200 {
			t.Errorf("the %s store has %d commits, want 200", name, got)
		}
		// The run is long enough to reach the records that the release inserted.
		_, lines := run(t, "--protocol calvin --txns 25000 --verify --ycsb-file", store+".properties", "--store", store)
		if got := string(lines[0].Params["ycsb-digest"]); got != strconv.Quote(digest) {
			t.Errorf("the %s file's digest is %s, want %s", name, got, digest)
		}
		if got := durableCommits(t, store); got != 25_200 {
			t.Errorf("after 25,000 more the %s store has %d commits", name, got)
		}
	}
}
