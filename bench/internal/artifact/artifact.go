// Package artifact packs a study so that others can run it again: its source, settings, inputs, results
// and figures, and one script. Nothing in the pack names the author's folders or host.
package artifact

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
	"time"

	"github.com/contend-db/contend/bench/internal/console"
	"github.com/contend-db/contend/bench/internal/figure"
	"github.com/contend-db/contend/bench/internal/gather"
	"github.com/contend-db/contend/bench/internal/machine"
	"github.com/contend-db/contend/bench/internal/report"
	"github.com/contend-db/contend/bench/internal/result"
	"github.com/contend-db/contend/bench/internal/sweep"
	"github.com/contend-db/contend/bench/internal/textfile"
	"github.com/contend-db/contend/bench/internal/texttable"
)

// Root is the folder that a pack unpacks to.
const Root = "artifact"

// A Request has the arguments of "contend artifact".
type Request struct{ Dir, Figures, Out string }

// An item is a file of the pack. It has its data, or else the path that they are read from.
type item struct {
	name string
	data []byte
	from string
}

type pack struct {
	Request
	tell  func(format string, args ...any)
	runs  *gather.Runs
	items []item
	// places pairs each of the author's folders with its place in the pack.
	places [][2]string
	// inputs gives each input file's place.
	inputs map[string]string

	// These are for the templates.
	Experiments  []*experiment
	Main, Method string
	HasFigures   bool
}

func (p *pack) add(name string, data []byte) { p.items = append(p.items, item{name: name, data: data}) }

// Pack writes the pack, and returns the paragraph on the method.
func Pack(ctx context.Context, request Request, tell func(format string, args ...any)) (paragraph string, err error) {
	if !strings.HasSuffix(request.Out, ".tar.gz") && !strings.HasSuffix(request.Out, ".tgz") {
		return "", fmt.Errorf("--out: %q must end in .tar.gz", request.Out)
	}
	if err := textfile.CanCreate(request.Out); err != nil {
		return "", fmt.Errorf("--out: %w", err)
	}
	p := &pack{Request: request, tell: tell, inputs: map[string]string{}}
	if p.runs, err = gather.Read([]string{request.Dir}, tell); err != nil {
		return "", err
	}
	if info, err := os.Stat(request.Dir); err != nil || !info.IsDir() {
		return "", fmt.Errorf("%s is a file; give the results folder, which has the settings too", request.Dir)
	}
	for _, step := range []func() error{p.checkBuild, p.addSource, p.addExperiments, p.addResults, p.addFigures, p.addTexts} {
		if err := errors.Join(step(), ctx.Err()); err != nil {
			return "", err
		}
	}
	return p.Method, console.Failed(textfile.Create(request.Out, func(to io.Writer) error { return p.write(ctx, to) }))
}

// checkBuild makes sure that this program's source is what the results need.
func (p *pack) checkBuild() error {
	here, told := machine.This(), map[string]bool{}
	for _, r := range p.runs.Results {
		if r.Machine.Module != "" && r.Machine.Module != here.Module {
			return fmt.Errorf("the results are from the module %s, whose source this program does not know; in that module, use: go run . artifact", r.Machine.Module)
		}
		if build := r.Machine.Build(); !r.Machine.SameBuild(here) && !told[build] {
			told[build] = true
			p.tell("some results are of another build (%s) than this one, whose source is packed; try the script before you submit it", build)
		}
	}
	return nil
}

// addFigures draws them afresh, so that they are those of the packed results.
func (p *pack) addFigures() error {
	gaps, expected := sweep.Missing(p.runs.Folders, nil)
	for _, gap := range gaps {
		p.tell("%s The script will run those too, and find that they differ.", gap.Summary)
	}
	sweep.FillDefaults(p.runs.Results)
	last := filepath.Join(p.Dir, report.DefaultDir, report.PaperDir)
	if p.Figures == "" {
		p.Figures = filepath.Join(last, figure.FileName)
		if _, err := os.Stat(p.Figures); errors.Is(err, os.ErrNotExist) {
			p.tell("no figures are packed; give --figures FILE")
			return nil
		}
	}
	file, err := figure.Read(p.Figures, nil)
	if err != nil {
		return err
	}
	files, err := file.Make(p.runs.Results, expected, p.tell)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		data := files[name]
		if old, err := os.ReadFile(filepath.Join(last, name)); err == nil && name != figure.FileName && !bytes.Equal(old, data) {
			p.tell("the packed %s is not the one in %s, which was made from other results or another figure file", name, last)
		}
		if name != figure.FileName {
			name = path.Join(report.PaperDir, name)
		}
		p.add(name, data)
	}
	p.HasFigures = true
	return err
}

//go:embed templates
var templates embed.FS

// Real reports whether any run was on real cores.
func (p *pack) Real() bool {
	return slices.ContainsFunc(p.runs.Results, func(r *result.Result) bool { return !r.Simulated })
}

func (p *pack) addTexts() error {
	p.Method = method(p.runs.Results)
	p.add("method.tex", []byte(strings.ReplaceAll(texttable.LaTeX(p.Method), ". ", ".\n")+"\n"))
	all := template.Must(template.New("").Funcs(template.FuncMap{"markdown": texttable.Markdown}).ParseFS(templates, "templates/*"))
	for _, name := range []string{"README.md", "reproduce.sh"} {
		var text strings.Builder
		if err := all.ExecuteTemplate(&text, name+".tmpl", p); err != nil {
			return err
		}
		p.add(name, []byte(text.String()))
	}
	return nil
}

// write gives every file one owner and one time, which tell nothing of the author.
func (p *pack) write(ctx context.Context, to io.Writer) error {
	packed := gzip.NewWriter(to)
	archive := tar.NewWriter(packed)
	slices.SortFunc(p.items, func(a, b item) int { return strings.Compare(a.name, b.name) })
	for _, it := range p.items {
		if err := errors.Join(it.write(archive), ctx.Err()); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), packed.Close())
}

func (it item) write(archive *tar.Writer) (err error) {
	header := &tar.Header{Name: path.Join(Root, it.name), Mode: 0o644, Size: int64(len(it.data)), ModTime: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)}
	if it.from == "" {
		if strings.HasPrefix(string(it.data), "#!") {
			header.Mode = 0o755
		}
		if err = archive.WriteHeader(header); err == nil {
			_, err = archive.Write(it.data)
		}
		return err
	}
	file, err := os.Open(it.from)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	info, err := file.Stat()
	if err != nil {
		return err
	}
	header.Size, header.Mode = info.Size(), header.Mode|int64(info.Mode()&0o111)
	if err = archive.WriteHeader(header); err == nil {
		_, err = io.Copy(archive, file)
	}
	return err
}
