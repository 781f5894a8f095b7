package machine

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"

	"golang.org/x/mod/modfile"
)

// ContendModule is the path of Contend's own module.
const ContendModule = "github.com/contend-db/contend"

// MainFile is the source file of the program's main function. The command sets it as it
// starts, so that a user's module can be found.
var MainFile string

// build has the fields of a Machine that say what code is running.
var build = sync.OnceValue(func() Machine {
	info, _ := debug.ReadBuildInfo()
	m, exact := describeBuild(cmp.Or(info, new(debug.BuildInfo)), MainFile, sync.OnceValue(cloneCommit))
	if !exact {
		m.Binary = hashOfProgram()
	}
	return m
})

// describeBuild finds a program's commits, and whether they tell all its code.
//
// Go stamps a program with the commit of its main module only, and "go run" stamps none.
// What the stamp lacks comes from git, as the source stands now.
func describeBuild(info *debug.BuildInfo, mainFile string, clone func() string) (m Machine, exact bool) {
	stamped, exact := stamp(info)
	if m.Commit = stamped; stamped == "" {
		m.Commit = clone()
	}
	dir, path := moduleOf(mainFile)
	if path = cmp.Or(path, info.Main.Path); path == "" || path == ContendModule {
		return m, exact
	}
	if m.Module, m.ModuleCommit = path, stamped; stamped == "" {
		m.ModuleCommit = checkedOut(dir)
	}
	if m.ContendCommit = contendRelease(info); m.ContendCommit == "" {
		m.ContendCommit = clone()
	}
	return m, exact
}

// MainModule is the folder of the module that the program was built in, or "" if that is gone.
func MainModule() string {
	dir, _ := moduleOf(MainFile)
	return dir
}

// moduleOf returns the folder and the path of the module that holds a file, if that is still there.
func moduleOf(file string) (dir, path string) {
	for dir = file; filepath.IsAbs(dir) && dir != filepath.Dir(dir); {
		dir = filepath.Dir(dir)
		if text, err := os.ReadFile(filepath.Join(dir, "go.mod")); err == nil {
			return dir, modfile.ModulePath(text)
		}
	}
	return "", ""
}

// contendRelease is the version of Contend that a program depends on, or "" for a clone.
func contendRelease(info *debug.BuildInfo) string {
	for _, dep := range info.Deps {
		if used := cmp.Or(dep.Replace, dep); dep.Path == ContendModule && used.Sum != "" {
			return used.Version
		}
	}
	return ""
}

// stamp returns a build's commit or release, and whether that tells all its code.
func stamp(info *debug.BuildInfo) (commit string, exact bool) {
	if info.Main.Sum != "" {
		return info.Main.Version, true
	}
	modified := false
	for _, s := range info.Settings {
		if s.Key == "vcs.revision" {
			commit = abbreviate(s.Value)
		}
		modified = modified || s.Key == "vcs.modified" && s.Value == "true"
	}
	if commit != "" && modified {
		return commit + dirty, false
	}
	return commit, commit != "" && !slices.ContainsFunc(info.Deps, func(m *debug.Module) bool { return m.Sum == "" })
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
