package runner

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"slices"

	samples "github.com/google/pprof/profile"
	"github.com/pkg/profile"
)

var profileKinds = map[string]struct {
	mode func(*profile.Profile)
	file string // as pkg/profile names it
	// cumulative names a profile that the Go runtime adds up over the process.
	cumulative string
}{
	"cpu":   {profile.CPUProfile, "cpu.pprof", ""},
	"host":  {profile.CPUProfile, "cpu.pprof", ""},
	"mem":   {profile.MemProfile, "mem.pprof", "heap"},
	"mutex": {profile.MutexProfile, "mutex.pprof", "mutex"},
	"block": {profile.BlockProfile, "block.pprof", "block"},
	"trace": {profile.TraceProfile, "trace.out", ""},
}

// A profiler takes one run's profile. Nil takes none.
type profiler struct {
	running interface{ Stop() }
	path    string
	// renamed, if set, is the name that the file gets at the end.
	renamed string
	before  *bytes.Buffer // what earlier runs left in a cumulative profile
}

// hostProfile is the kind of profile that the job takes of this process, if any.
func (j *Job) hostProfile() string {
	if kind := string(j.Header.Params["profile"]); kind != "none" && !j.profilesVirtualTime() {
		return kind
	}
	return ""
}

func startProfile(kind, dir string) (*profiler, error) {
	k, ok := profileKinds[kind]
	if !ok {
		return nil, nil
	}
	p := &profiler{path: filepath.Join(dir, k.file)}
	if kind == "host" {
		p.renamed = "host.pprof"
	}
	// pkg/profile ends the process if it cannot write.
	if err := os.WriteFile(p.path, nil, 0o666); err != nil {
		return nil, err
	}
	p.running = profile.Start(k.mode, profile.ProfilePath(dir), profile.NoShutdownHook, profile.Quiet)
	if k.cumulative != "" {
		// Taken at the run's own sampling rate, by which its values are scaled.
		p.before = new(bytes.Buffer)
		runtime.GC()
		if err := pprof.Lookup(k.cumulative).WriteTo(p.before, 0); err != nil {
			p.running.Stop()
			return nil, err
		}
	}
	return p, nil
}

// stop ends the profile, and returns the name of its file.
func (p *profiler) stop() (string, error) {
	if p == nil {
		return "", nil
	}
	if p.before == nil {
		if p.running.Stop(); p.renamed != "" {
			return p.renamed, os.Rename(p.path, filepath.Join(filepath.Dir(p.path), p.renamed))
		}
		return filepath.Base(p.path), nil
	}
	runtime.GC() // a memory profile is as of the last collection
	p.running.Stop()
	if err := p.subtract(); err != nil {
		return "", fmt.Errorf("%s: %w", p.path, err)
	}
	return filepath.Base(p.path), nil
}

// subtract leaves only this run's samples in the file.
func (p *profiler) subtract() error {
	text, err := os.ReadFile(p.path)
	if err != nil {
		return err
	}
	after, err := samples.ParseData(text)
	if err != nil {
		return err
	}
	before, err := samples.Parse(p.before)
	if err != nil {
		return err
	}
	before.Scale(-1)
	own, err := samples.Merge([]*samples.Profile{after, before})
	if err != nil {
		return err
	}
	// What an earlier run allocated and this one's collection freed is no sample.
	own.Sample = slices.DeleteFunc(own.Sample, func(s *samples.Sample) bool { return s.Value[0] <= 0 })
	var out bytes.Buffer
	if err := own.Compact().Write(&out); err != nil {
		return err
	}
	return os.WriteFile(p.path, out.Bytes(), 0o666)
}
