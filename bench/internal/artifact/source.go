package artifact

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/contend-db/contend/bench/internal/gather"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/report"
	"github.com/contend-db/contend/bench/internal/result"
)

// addSource packs the module that this program was built from, and each folder that its go.mod puts in
// place of a module, as it does a clone of Contend. The rest is named by go.mod and pinned by go.sum.
func (p *pack) addSource() error {
	dir := machine.MainModule()
	if dir == "" {
		return errors.New("this program's source is gone, or it was built with -trimpath; in its module, use: go run . artifact")
	}
	text, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if err != nil {
		return err
	}
	goMod, err := modfile.Parse("go.mod", text, nil)
	if err != nil {
		return err
	}
	main, err := filepath.Rel(dir, filepath.Dir(machine.MainFile))
	if err != nil {
		return err
	}
	p.Main, p.places = "./"+filepath.ToSlash(main), [][2]string{{dir, "source"}}
	for _, r := range goMod.Replace {
		from := r.New.Path
		if r.New.Version != "" {
			continue
		} else if !filepath.IsAbs(from) {
			from = filepath.Join(dir, from)
		}
		place := path.Join("modules", r.Old.Path)
		p.places = append(p.places, [2]string{from, place})
		if err := goMod.AddReplace(r.Old.Path, r.Old.Version, "../"+place, ""); err != nil {
			return err
		}
	}
	p.add("source/go.mod", modfile.Format(goMod.Syntax))
	for _, place := range p.places {
		if err := p.addModule(place[0], place[1]); err != nil {
			return fmt.Errorf("packing the source: %w", err)
		}
	}
	var others []string
	for _, it := range p.items {
		if name, own := strings.CutPrefix(it.name, "source/"); own && !slices.Contains([]string{".go", ".s", ".mod", ".sum", ".toml"}, path.Ext(name)) {
			others = append(others, name)
		}
	}
	if others != nil && goMod.Module.Mod.Path != machine.ContendModule {
		p.tell("the packed source also has: %s", strings.Join(others, ", "))
	}
	return nil
}

// largestSource is the most that a file may have and still be taken for source.
const largestSource = 8 << 20

// addModule leaves out hidden files, those that git ignores, programs, results, reports and other modules.
func (p *pack) addModule(dir, place string) error {
	ignored := ignoredByGit(dir)
	return fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		from := filepath.Join(dir, name)
		inTests := slices.Contains(strings.Split(name, "/"), "testdata")
		skipped := strings.HasPrefix(entry.Name(), ".") || ignored[name] && path.Ext(name) != ".go"
		if entry.IsDir() {
			if skipped || name == "vendor" || !inTests && isNotSource(from) {
				return fs.SkipDir
			}
			return nil
		}
		info, err := os.Stat(from) // which follows a link
		switch {
		case skipped, path.Join(place, name) == "source/go.mod", name == "go.work", name == "go.work.sum", strings.HasSuffix(name, ".tar.gz") && !inTests:
		case err != nil || !info.Mode().IsRegular():
			p.tell("%s is left out, since it is no plain file", from)
		case info.Size() > largestSource && !gather.IsProgram(from):
			p.tell("%s is left out of the source, since it has over %d MiB", from, largestSource>>20)
		case info.Size() <= largestSource:
			return p.addSourceFile(from, path.Join(place, name))
		}
		return nil
	})
}

func isNotSource(dir string) bool {
	return report.IsReport(dir) || slices.ContainsFunc([]string{result.FileName, "go.mod", "reproduce.sh"}, func(name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err == nil
	})
}

// addSourceFile changes nothing in a file, but tells of a path of the author's in it.
func (p *pack) addSourceFile(from, name string) error {
	data, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	if !bytes.Equal(p.scrub(data), data) {
		p.tell("%s names a folder of this machine, and is packed as it is", from)
	}
	p.add(name, data)
	return nil
}

// ignoredByGit is empty outside a repository.
func ignoredByGit(dir string) map[string]bool {
	list, _ := exec.Command("git", "--no-optional-locks", "-C", dir, "ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory").Output()
	ignored := map[string]bool{}
	for name := range strings.SplitSeq(string(list), "\x00") {
		ignored[strings.TrimSuffix(name, "/")] = true
	}
	return ignored
}
