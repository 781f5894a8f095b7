package compare

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/contend-db/contend/bench/internal/gather"
	"github.com/contend-db/contend/bench/internal/machine"
)

// IsResults reports whether an argument names results. Any other names a program: its file, a module's
// folder, or a git revision of the module that holds the working folder.
func IsResults(argument string) bool {
	info, err := os.Stat(argument)
	switch {
	case err != nil:
		return false
	case info.IsDir():
		return !isModule(argument)
	}
	return !gather.IsProgram(argument)
}

func isModule(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "go.mod"))
	return err == nil
}

// output runs a tool in a folder. Its error has what the tool said.
func output(ctx context.Context, dir, tool string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, tool, args...)
	cmd.Dir = dir
	out, err := cmd.Output()
	if failure, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s %s: %s", tool, args[0], strings.TrimSpace(string(failure.Stderr)))
	}
	return strings.TrimSpace(string(out)), err
}

// program returns the file that an argument names, which it builds in a new folder if need be.
func program(ctx context.Context, argument, scratch string) (string, error) {
	dir := argument
	if info, err := os.Stat(argument); err != nil {
		if dir, err = checkOut(ctx, argument, filepath.Join(scratch, "source")); err != nil {
			return "", err
		}
	} else if !info.IsDir() {
		return filepath.Abs(argument)
	}
	text, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if err != nil {
		return "", err
	}
	main, file := ".", filepath.Join(scratch, "contend")
	if modfile.ModulePath(text) == machine.ContendModule {
		main = "./cmd/contend"
	}
	if runtime.GOOS == "windows" {
		file += ".exe"
	}
	_, err = output(ctx, dir, "go", "build", "-o", file, main)
	return file, err
}

// checkOut copies a revision of the working folder's repository, which it leaves as it is. It returns
// where the working folder's module is in the copy.
func checkOut(ctx context.Context, revision, to string) (module string, err error) {
	commit, err := output(ctx, "", "git", "rev-parse", "--verify", "--end-of-options", revision+"^{commit}")
	if err != nil {
		return "", fmt.Errorf("it is no file or folder, and no revision either (%w)", err)
	}
	goMod, err := output(ctx, "", "go", "env", "GOMOD")
	if err != nil || filepath.Base(goMod) != "go.mod" {
		return "", errors.Join(errors.New("a revision is built from the module that holds the working folder, and none does"), err)
	}
	here := filepath.Dir(goMod)
	top, errTop := output(ctx, here, "git", "rev-parse", "--show-toplevel")
	inner, errInner := output(ctx, here, "git", "rev-parse", "--show-prefix")
	if err := errors.Join(errTop, errInner); err != nil {
		return "", err
	}
	if _, err := output(ctx, "", "git", "clone", "--quiet", "--shared", "--no-checkout", top, to); err != nil {
		return "", err
	}
	if _, err := output(ctx, to, "git", "checkout", "--quiet", "--detach", commit); err != nil {
		return "", err
	}
	module = filepath.Join(to, inner)
	return module, keepReplacements(ctx, module, here)
}

// keepReplacements lets a copy of a module find the folders that lie outside the repository.
func keepReplacements(ctx context.Context, module, original string) error {
	text, err := os.ReadFile(filepath.Join(module, "go.mod"))
	if err != nil {
		return errors.New("that revision does not have this module")
	}
	file, err := modfile.Parse("go.mod", text, nil)
	if err != nil {
		return err
	}
	for _, r := range file.Replace {
		if r.New.Version != "" || filepath.IsAbs(r.New.Path) || isModule(filepath.Join(module, r.New.Path)) {
			continue
		}
		old := strings.TrimSuffix(r.Old.Path+"@"+r.Old.Version, "@")
		if _, err := output(ctx, module, "go", "mod", "edit", "-replace", old+"="+filepath.Join(original, r.New.Path)); err != nil {
			return err
		}
	}
	return nil
}
