// Package machine describes the hardware and the build that a result comes from.
package machine

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/shirou/gopsutil/v4/cpu"
	"github.com/shirou/gopsutil/v4/mem"
)

// A Machine is where a run happened.
type Machine struct {
	CPU string `json:"cpu" toml:"cpu"`
	// Cores is the number of threads that the process may run at once.
	Cores       int    `json:"cores" toml:"cores"`
	MemoryBytes uint64 `json:"memory_bytes" toml:"memory_bytes"`
	OS          string `json:"os" toml:"os"`
	Arch        string `json:"arch" toml:"arch"`
	Host        string `json:"host" toml:"host"`
	Go          string `json:"go" toml:"go"`
	Commit      string `json:"commit" toml:"commit"`
}

// Hardware is equal for machines whose runs may be averaged. It leaves the host
// out, so that the like nodes of a cluster count as one.
func (m Machine) Hardware() string {
	return fmt.Sprintf("%s, %d cores, %.0f GiB, %s/%s", m.CPU, m.Cores, float64(m.MemoryBytes)/(1<<30), m.OS, m.Arch)
}

// Build is equal for runs of the same code.
func (m Machine) Build() string { return m.Commit + ", " + m.Go }

const unknown = "unknown"

// This describes the running process. What the system does not tell is left blank.
func This() Machine {
	m := Machine{
		CPU: unknown, Cores: min(runtime.GOMAXPROCS(0), runtime.NumCPU()),
		OS: runtime.GOOS, Arch: runtime.GOARCH, Go: runtime.Version(), Commit: commit(),
	}
	m.Host, _ = os.Hostname()
	if cpus, err := cpu.Info(); err == nil && len(cpus) > 0 && cpus[0].ModelName != "" {
		m.CPU = strings.TrimSpace(cpus[0].ModelName)
	}
	if memory, err := mem.VirtualMemory(); err == nil {
		m.MemoryBytes = memory.Total
	}
	return m
}

// commit comes from the build's stamp. "go run" leaves none, and builds the
// source as it stands, so then it comes from git.
func commit() string {
	var revision, dirty string
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "vcs.revision" {
				revision = s.Value
			} else if s.Key == "vcs.modified" && s.Value == "true" {
				dirty = "-dirty"
			}
		}
	}
	if revision != "" {
		return revision[:min(len(revision), 12)] + dirty
	}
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

// Source is the folder that Contend was built from, which may be gone.
func Source() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(file, "../../../..")
}

// FreeMemory is how many bytes a run can take: what the system has available, or
// less under a control group's limit, as in a container or a Slurm job.
func FreeMemory() int64 {
	free := int64(math.MaxInt64)
	if memory, err := mem.VirtualMemory(); err == nil {
		free = int64(memory.Available)
	}
	groups, _ := os.ReadFile("/proc/self/cgroup") // only Linux has any
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && fields[1] != "memory" {
			continue
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			for _, name := range []string{"memory.max", "memory.limit_in_bytes"} {
				text, _ := os.ReadFile(path.Join("/sys/fs/cgroup", fields[1], group, name))
				if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
					free = min(free, limit)
				}
			}
			if group == "/" {
				break
			}
		}
	}
	return free
}
