package main

import (
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

// A study is a module outside the tree, with the protocol mine.
type study struct {
	*testing.T
	dir string
}

func newStudy(t *testing.T) (s study, clone string) {
	clone, err := filepath.Abs("../..")
	rig.Must(t, err)
	s = study{t, t.TempDir()}
	s.do("contend new mine --contend", clone)
	s.dir = filepath.Join(s.dir, "mine")
	return s, clone
}

func (s study) do(line string, args ...string) string {
	s.Helper()
	words := append(strings.Fields(line), args...)
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Dir = s.dir
	return succeed(s.T, cmd)
}

func (s study) write(name, text string) {
	rig.Must(s, os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o666))
}

func (s study) read(name string) string {
	text, err := os.ReadFile(filepath.Join(s.dir, name))
	rig.Must(s, err)
	return string(text)
}

// It uses the files of docs/figures.md.
func TestAStudyIsReproducedFromItsArtifactAlone(t *testing.T) {
	t.Parallel()
	long(t)
	s, clone := newStudy(t)
	page, err := os.ReadFile(filepath.Join(clone, "docs/figures.md"))
	rig.Must(t, err)
	for _, block := range regexp.MustCompile("(?s)```toml\n# (\\S+)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		s.write(block[1], block[2])
	}
	s.write("../t.csv", "txn,op,key\n1,w,a\n2,r,a\n")
	s.write("../model.toml", "transaction = 50\n")
	s.write("figures.toml", "where.workload = 'ycsb'\n"+s.read("figures.toml"))
	s.do("go build -buildvcs=false")
	for _, shard := range []string{"1", "2"} {
		s.do("./mine run -f skew.toml --rows 1000 --txns 200 --batch 100 --repeat 2 --shard " + shard + "/2 --out results/" + shard)
	}
	s.do("./mine run --simulate --protocol mine --trace ../t.csv --model ../model.toml --profile cpu --out results/trace")
	s.do("./mine report results --figures figures.toml")
	figure := s.read("results/report/paper/skew.pdf")
	if method := s.do("./mine artifact results"); !strings.Contains(method, "All results are simulated") || !strings.Contains(method, "occ (Silo; Tu") {
		t.Errorf("the method is:\n%s", method)
	}

	committee := study{t, t.TempDir()}
	committee.do("tar xzf", filepath.Join(s.dir, "artifact.tar.gz"))
	rig.Must(t, os.RemoveAll(filepath.Dir(s.dir)))
	rig.Must(t, filepath.WalkDir(committee.dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := os.ReadFile(path)
		if unpacked, errZip := gzip.NewReader(bytes.NewReader(text)); errZip == nil {
			text, _ = io.ReadAll(unpacked) // some test data is cut off
		}
		if bytes.Contains(text, []byte(filepath.Dir(s.dir))) || bytes.Contains(text, []byte(clone+"/")) {
			t.Errorf("%s has a path of the author's", path)
		}
		return err
	}))
	for _, want := range []string{"write-share = 0.5", "model = 'xeon-8176x4'", "'occ.locking' = 'retry'", "warmup = 40"} {
		if text := committee.read("artifact/experiments/1.toml"); !strings.Contains(text, want) {
			t.Errorf("%s is not spelled out in:\n%s", want, text)
		}
	}
	out := committee.do("artifact/reproduce.sh again")
	if !strings.Contains(out, "Reproduced: everything is identical") || committee.read("again/report/paper/skew.pdf") != figure {
		t.Errorf("the script printed:\n%s", out)
	}

	committee.write("artifact/inputs/model.toml", "transaction = 90\n")
	cmd := exec.Command(filepath.Join(committee.dir, "artifact/reproduce.sh"))
	if out, err := cmd.Output(); err == nil || !strings.Contains(string(out), "NOT reproduced") {
		t.Errorf("with another model, the script ends with %v after:\n%s", err, out)
	}
}

func TestCompareFindsASlowDownBetweenARevisionAndTheWorkingTree(t *testing.T) {
	t.Parallel()
	long(t)
	s, clone := newStudy(t)
	// A relative path must still lead to the clone from a copy of the module.
	relative, err := filepath.Rel(s.dir, clone)
	rig.Must(t, err)
	s.do("go mod edit -replace", "github.com/contend-db/contend="+relative)
	for _, step := range []string{"init", "add .", "-c user.name=a -c user.email=a@example.com -c commit.gpgsign=false commit -m first"} {
		s.do("git " + step)
	}
	s.write("cc/mine/mine.go", regexp.MustCompile(`(?m)^func \(p \*protocol\) Commit\(\) error \{$`).ReplaceAllString(s.read("cc/mine/mine.go"), "$0\np.worker.Work(200)"))
	out := s.do("contend compare HEAD . --pairs 4 -- --simulate --protocol mine,occ --rows 1000 --theta 0 --txns 300")
	if !regexp.MustCompile(`mine .* 4 +\d+% SLOWER\nocc .* identical\n`).MatchString(out) {
		t.Errorf("compare printed:\n%s", out)
	}
}
