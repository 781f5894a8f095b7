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

func TestAModelsKeysMayHaveCapitals(t *testing.T) {
	lower, err := readText(t, "sockets = 2\ntransfer = 77")
	rig.Must(t, err)
	if capitals, err := readText(t, "Sockets = 2\nTRANSFER = 77.0"); capitals != lower {
		t.Errorf("the digest is %s (%v), want %s", capitals, err, lower)
	}
}
