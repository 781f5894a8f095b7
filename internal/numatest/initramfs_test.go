//go:build numa

package numatest

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/cavaliergopher/cpio"

	"github.com/contend-db/contend/internal/rig"
)

// linkerFlags has calibrate measure the whole machine, but fit only one price, on a small table.
const linkerFlags = "-ldflags=-s -X github.com/contend-db/contend/bench/internal/costs.onlyPrice=near-miss"

// initramfs builds the guest's two programs, and returns the file of their archive.
func initramfs(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	var packed bytes.Buffer
	archive := cpio.NewWriter(&packed)
	for name, args := range map[string][]string{
		"init":    {"test", "-c", "-tags=numa", "./guest"},
		"contend": {"build", "../../cmd/contend"},
	} {
		file := filepath.Join(dir, name)
		build := exec.CommandContext(t.Context(), "go", append([]string{args[0], linkerFlags, "-o", file}, args[1:]...)...)
		build.Env = append(os.Environ(), "GOOS=linux", "GOARCH=amd64", "GOAMD64=v1", "CGO_ENABLED=0")
		if output, err := build.CombinedOutput(); err != nil {
			t.Fatalf("building %s: %v\n%s", name, err, output)
		}
		program, err := os.ReadFile(file)
		rig.Must(t, err)
		rig.Must(t, archive.WriteHeader(&cpio.Header{Name: name, Mode: cpio.TypeReg | 0o755, Size: int64(len(program))}))
		_, err = archive.Write(program)
		rig.Must(t, err)
	}
	rig.Must(t, archive.Close())
	file := filepath.Join(dir, "initramfs")
	rig.Must(t, os.WriteFile(file, packed.Bytes(), 0o600))
	return file
}
