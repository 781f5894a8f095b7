package machine

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

func TestARunInAUsersModuleHasBothCommits(t *testing.T) {
	repository := t.TempDir()
	write := func(name, text string) {
		path := filepath.Join(repository, name)
		rig.Must(t, os.MkdirAll(filepath.Dir(path), 0o777))
		rig.Must(t, os.WriteFile(path, []byte(text), 0o666))
	}
	git := func(words string) string {
		out, err := exec.Command("git", append([]string{"-C", repository}, strings.Fields(words)...)...).Output()
		rig.Must(t, err)
		return string(out)
	}
	expect := func(when string, info debug.BuildInfo, commit, moduleCommit, contendCommit string) {
		t.Helper()
		got, _ := describeBuild(&info, filepath.Join(repository, "locks/cmd/main.go"), func() string { return "clone" })
		if want := (Machine{Commit: commit, Module: "lab.example/locks", ModuleCommit: moduleCommit, ContendCommit: contendCommit}); got != want {
			t.Errorf("%s: got %+v, want %+v", when, got, want)
		}
	}
	var goRun debug.BuildInfo
	write("locks/go.mod", "module lab.example/locks\n")
	write("locks/cmd/main.go", "package main\n")
	write("paper.tex", "a draft")
	git("init")
	expect("before the first commit", goRun, "clone", unknown, "clone")

	git("add .")
	git("-c user.name=a -c user.email=a@example.com -c commit.gpgsign=false commit -m first")
	head := git("rev-parse HEAD")[:12]
	write("locks/runs/results.jsonl", "{}")
	write("paper.tex", "a second draft")
	expect("with no change to the code", goRun, "clone", head, "clone")

	write("locks/cc/mine/mine.go", "package mine\n")
	expect("with a new Go file", goRun, "clone", head+"-dirty", "clone")
	git("clean -fd")
	write("locks/cmd/main.go", "package main // edited\n")
	expect("with an edit", goRun, "clone", head+"-dirty", "clone")

	built := debug.BuildInfo{Settings: []debug.BuildSetting{{Key: "vcs.revision", Value: "fedcba9876543210"}}}
	expect("with a stamp", built, "fedcba987654", "fedcba987654", "clone")
	built.Deps = []*debug.Module{{Path: ContendModule, Version: "v1.2.0", Sum: "h1:x"}}
	expect("on a release of Contend", built, "fedcba987654", "fedcba987654", "v1.2.0")
}

func TestContendsOwnProgramNamesNoModule(t *testing.T) {
	got, _ := describeBuild(new(debug.BuildInfo), filepath.Join(Source(), "cmd/contend/main.go"), func() string { return "clone" })
	if got != (Machine{Commit: "clone"}) {
		t.Errorf("got %+v", got)
	}
}

func TestRunsOfOneProgramTakeAllTheCommitsOfOne(t *testing.T) {
	first := Machine{Commit: "c1", Module: "m", ModuleCommit: "m1", ContendCommit: "c1", Go: "go1", Binary: "b"}
	later := Machine{Commit: "c2", Module: "m", ModuleCommit: "m2", ContendCommit: "c2", Go: "go1", Binary: "b"}
	if later.TakeCommits(first); later != first || later.Build() != "m m1, Contend c1, go1, binary b" {
		t.Errorf("got %+v, the build %q", later, later.Build())
	}
}
