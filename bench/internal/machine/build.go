package machine

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
)

// build says what code is running. "go run" stamps no commit, and builds the source
// as it stands, so then the commit comes from git.
var build = sync.OnceValues(func() (commit, binary string) {
	exact := false
	if info, ok := debug.ReadBuildInfo(); ok {
		commit, exact = stamp(info)
	}
	if commit == "" {
		commit = checkedOut()
	}
	if !exact {
		binary = hashOfProgram()
	}
	return commit, binary
})

// stamp returns a build's commit or release, and whether that tells all its code.
func stamp(info *debug.BuildInfo) (commit string, exact bool) {
	if info.Main.Sum != "" {
		return info.Main.Version, true
	}
	modified := false
	for _, s := range info.Settings {
		if s.Key == "vcs.revision" {
			commit = s.Value[:min(len(s.Value), 12)]
		}
		modified = modified || s.Key == "vcs.modified" && s.Value == "true"
	}
	if commit != "" && modified {
		return commit + "-dirty", false
	}
	return commit, commit != "" && !slices.ContainsFunc(info.Deps, func(m *debug.Module) bool { return m.Sum == "" })
}

func checkedOut() string {
	root := Source()
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		return unknown
	}
	out, err := exec.Command("git", "-C", root, "describe", "--always", "--dirty", "--abbrev=12", "--exclude=*").Output()
	if err != nil {
		return unknown
	}
	return strings.TrimSpace(string(out))
}

func hashOfProgram() string {
	path, _ := os.Executable() // Open fails if this has
	file, err := os.Open(path)
	if err != nil {
		return unknown
	}
	defer func() { _ = file.Close() }() // it was only read
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return unknown
	}
	return fmt.Sprintf("%.4x", hash.Sum(nil))
}

// Source is the folder that Contend was built from, which may be gone.
func Source() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(file, "../../../..")
}
