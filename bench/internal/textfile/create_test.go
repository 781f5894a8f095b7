package textfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

// wantOnly wants a file to have this text, and to be alone in its folder.
func wantOnly(t *testing.T, path, want string) {
	t.Helper()
	text, err := os.ReadFile(path)
	rig.Must(t, err)
	files, err := os.ReadDir(filepath.Dir(path))
	rig.Must(t, err)
	if string(text) != want || len(files) != 1 {
		t.Errorf("got %.20q, and the files %v", text, files)
	}
}

func TestAFileGetsItsNameOnlyWhenItIsComplete(t *testing.T) {
	path, text := filepath.Join(t.TempDir(), "f"), make([]byte, 1<<20)
	rig.Must(t, Create(path, func(w io.Writer) error {
		_, err := w.Write(text)
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("the file is there already: %v", err)
		}
		return err
	}))
	wantOnly(t, path, string(text))
}

func TestAFileIsNeverOverwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	overtaken := Create(path, func(io.Writer) error { return os.WriteFile(path, []byte("theirs"), 0o666) })
	late := Create(path, func(io.Writer) error { return errors.New("it should have failed before writing") })
	if !errors.Is(overtaken, fs.ErrExist) || !errors.Is(late, fs.ErrExist) {
		t.Errorf("got %v and %v", overtaken, late)
	}
	wantOnly(t, path, "theirs")
}

func TestAMissingFolderIsReportedUnderTheFinalName(t *testing.T) {
	path := filepath.Join(t.TempDir(), "missing", "f")
	rig.Fails(t, Create(path, func(io.Writer) error { return nil }), path+":")
}
