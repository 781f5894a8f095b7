package report

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/internal/rig"
)

// A countdown is a context that is cancelled once it has been asked so many times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left == 0 {
		return context.Canceled
	}
	c.left--
	return nil
}

// contents has the text of each file under dir, and "" for each folder.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	all, root := map[string]string{}, os.DirFS(dir)
	rig.Must(t, fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		text, _ := fs.ReadFile(root, path) // a folder has none
		all[path] = string(text)
		return err
	}))
	return all
}

func TestASaveThatIsCancelledAtAnyPointLeavesTheEarlierReport(t *testing.T) {
	dir := t.TempDir()
	earlier, err := Make(dir, []*result.Result{{Protocol: "occ", TxnPerSec: 1}}, Options{})
	rig.Must(t, err)
	rig.Must(t, earlier.Save(t.Context()))
	want := contents(t, dir)

	later, err := Make(dir, []*result.Result{{Protocol: "mvto", TxnPerSec: 2}}, Options{})
	rig.Must(t, err)
	for written := range len(later.files) + 1 {
		err := later.Save(&countdown{t.Context(), written})
		if !errors.Is(err, context.Canceled) || !maps.Equal(contents(t, dir), want) {
			t.Fatalf("cancelled after %d files, Save returned %v or changed the folder", written, err)
		}
	}
	rig.Must(t, later.Save(t.Context()))
	if got := contents(t, dir); got[Page] == want[Page] || len(got) != len(want) {
		t.Errorf("a whole save left %d entries in place of %d, or the earlier page", len(got), len(want))
	}
}
