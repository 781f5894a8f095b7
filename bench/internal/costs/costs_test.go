package costs

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

func TestAModelFileMayBeInLatin1(t *testing.T) {
	path := filepath.Join(t.TempDir(), "model.toml")
	rig.Must(t, os.WriteFile(path, []byte("# measured in Z\xfcrich\ntransfer = 77\n"), 0o666))
	model, err := Read(path)
	rig.Must(t, err)
	if model.Transfer != 77 {
		t.Errorf("a transfer costs %v, want 77", model.Transfer)
	}
}
