package machine

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
)

// dirty follows a commit whose files have been changed.
const dirty = "-dirty"

// checkedOut returns the commit that git has checked out in a folder. Only changes inside
// the folder make it dirty. A new Go file is a change, and a new results folder is not.
func checkedOut(dir string) string {
	if !filepath.IsAbs(dir) {
		return unknown // -trimpath leaves a program no paths
	}
	git := func(args ...string) (string, error) {
		out, err := exec.Command("git", append([]string{"--no-optional-locks", "-C", dir}, args...)...).Output()
		return strings.TrimSpace(string(out)), err
	}
	commit, errCommit := git("rev-parse", "HEAD")
	edited, errEdited := git("status", "--porcelain", "--untracked-files=no", "--", ".")
	added, errAdded := git("ls-files", "--others", "--exclude-standard", "--", "*.go")
	switch {
	case errCommit != nil || errEdited != nil || errAdded != nil:
		return unknown
	case edited != "" || added != "":
		return abbreviate(commit) + dirty
	}
	return abbreviate(commit)
}

func abbreviate(commit string) string { return commit[:min(len(commit), 12)] }

// cloneCommit is the commit of the clone that Contend was built from.
func cloneCommit() string {
	// Without this, a copy inside some other repository would get that one's commit.
	if _, err := os.Stat(filepath.Join(Source(), ".git")); err != nil {
		return unknown
	}
	return checkedOut(Source())
}

// Source is the folder that Contend was built from, which may be gone.
func Source() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(file, "../../../..")
}
