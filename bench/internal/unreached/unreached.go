// Package unreached finds the lines of a protocol that a command does not run.
//
// A program can tell that only if it was built with coverage counters. So this builds a second
// copy of the running program from its source, with counters in the protocol, and runs the command
// in that. No verdict rests on the copy, since the source may have changed.
package unreached

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/contend-db/contend/internal/callsite"
)

// A Span is some lines that did not run.
type Span struct {
	First callsite.Frame
	Last  int
	// Text is that of the first, which is mostly the condition that never held.
	Text string
	// WholeFile says that no line of its file ran.
	WholeFile bool
}

// Place names the lines, as in "occ/occ.go:97-99".
func (s Span) Place() string {
	switch {
	case s.WholeFile:
		return strings.TrimSuffix(s.First.Place(), fmt.Sprint(":", s.First.Line))
	case s.Last > s.First.Line:
		return fmt.Sprint(s.First.Place(), "-", s.Last)
	}
	return s.First.Place()
}

// In lists the lines that a program does not run when it gets some arguments. They are those of a
// function's package, and of the packages below it. mainFile is a file of the program's main package.
func In(ctx context.Context, mainFile string, function callsite.Frame, args []string) ([]Span, error) {
	if _, err := os.Stat(mainFile); err != nil || !filepath.IsAbs(mainFile) {
		return nil, errors.New("this program's source is not where it was built, or it was built with -trimpath")
	}
	scratch, err := os.MkdirTemp("", "contend-lines")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }() // the system clears it in the end
	run := func(name string, args ...string) (string, error) {
		cmd := exec.CommandContext(ctx, name, args...)
		cmd.Dir, cmd.Env = filepath.Dir(mainFile), append(os.Environ(), "GOCOVERDIR="+scratch)
		out, err := cmd.Output()
		if failed, ok := errors.AsType[*exec.ExitError](err); ok {
			err = fmt.Errorf("%s %s: %s", filepath.Base(name), args[0], cmp.Or(strings.TrimSpace(string(failed.Stderr)), err.Error()))
		}
		return strings.TrimSpace(string(out)), err
	}
	folder := filepath.Dir(function.File)
	pkg, err := run("go", "list", tags(), folder)
	if err != nil {
		return nil, err
	}
	program, profile := filepath.Join(scratch, "copy.exe"), filepath.Join(scratch, "profile.txt")
	for _, command := range [][]string{
		{"go", "build", tags(), "-buildvcs=false", "-ldflags=-w", "-cover", "-coverpkg=.," + pkg + "/...", "-o", program, "."},
		append([]string{program}, args...),
		{"go", "tool", "covdata", "textfmt", "-i", scratch, "-o", profile},
	} {
		if _, err := run(command[0], command[1:]...); err != nil {
			return nil, err
		}
	}
	text, err := os.ReadFile(profile)
	if err != nil {
		return nil, err
	}
	return readProfile(string(text), pkg, folder)
}

// tags is the flag with the build tags of the running program.
func tags() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "-tags" {
				return "-tags=" + s.Value
			}
		}
	}
	return "-tags="
}

// A profile has a line for each block: its file, its start and end, its statements, and how often it ran.
var block = regexp.MustCompile(`(?m)^(.+):(\d+)\.\d+,(\d+)\.\d+ (\d+) (\d+)$`)

// readProfile takes the blocks of a package that lies in a folder, and joins those that touch.
func readProfile(profile, pkg, folder string) (spans []Span, err error) {
	var all []Span
	ran := map[string]bool{}
	for _, b := range block.FindAllStringSubmatch(profile, -1) {
		name, inPackage := strings.CutPrefix(b[1], pkg+"/")
		if !inPackage || b[4] == "0" {
			continue
		}
		file := filepath.ToSlash(filepath.Join(folder, name))
		first, _ := strconv.Atoi(b[2]) // the expression admits only digits
		last, _ := strconv.Atoi(b[3])
		if ran[file] = ran[file] || b[5] != "0"; b[5] == "0" {
			all = append(all, Span{First: callsite.Frame{File: file, Line: first}, Last: last})
		}
	}
	slices.SortFunc(all, func(a, b Span) int { return cmp.Or(cmp.Compare(a.First.File, b.First.File), a.First.Line-b.First.Line) })
	for _, s := range all {
		s.WholeFile = !ran[s.First.File]
		if n := len(spans); n > 0 && spans[n-1].First.File == s.First.File && (s.WholeFile || s.First.Line <= spans[n-1].Last+1) {
			spans[n-1].Last = max(spans[n-1].Last, s.Last)
			continue
		}
		source, err := os.ReadFile(s.First.File)
		if err != nil {
			return nil, err
		}
		if lines := strings.Split(string(source), "\n"); s.First.Line <= len(lines) {
			s.Text = strings.TrimSpace(lines[s.First.Line-1])
		}
		spans = append(spans, s)
	}
	return spans, nil
}
