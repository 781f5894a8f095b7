// Package machine describes the hardware and the build that a result comes from.
package machine

import (
	"fmt"
	"os"
	"path"
	"runtime"
	"strings"
	"time"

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
	// Binary is a hash of the program, where the commit does not tell all its code.
	Binary string `json:"binary,omitempty" toml:"binary,omitempty"`
}

// Hardware is equal for machines whose runs may be averaged. It leaves the host
// out, so that the like nodes of a cluster count as one.
func (m Machine) Hardware() string {
	return fmt.Sprintf("%s, %d cores, %.0f GiB, %s/%s", m.CPU, m.Cores, float64(m.MemoryBytes)/(1<<30), m.OS, m.Arch)
}

// Build is equal for runs of the same code.
func (m Machine) Build() string {
	if m.Binary != "" {
		return m.Commit + ", " + m.Go + ", binary " + m.Binary
	}
	return m.Commit + ", " + m.Go
}

const unknown = "unknown"

// This describes the running process. What the system does not tell is left blank.
func This() Machine {
	m := Machine{
		CPU: unknown, Cores: min(runtime.GOMAXPROCS(0), runtime.NumCPU()),
		OS: runtime.GOOS, Arch: runtime.GOARCH, Go: runtime.Version(),
	}
	m.Commit, m.Binary = build()
	m.Host, _ = os.Hostname()
	if cpus, err := cpu.Info(); err == nil && len(cpus) > 0 && cpus[0].ModelName != "" {
		m.CPU = strings.TrimSpace(cpus[0].ModelName)
	}
	if memory, err := mem.VirtualMemory(); err == nil {
		m.MemoryBytes = memory.Total
	}
	return m
}

// CPUWait is how long the process's threads have been ready to run with no core to
// run on, in all. It is zero on any system but Linux.
func CPUWait() (total time.Duration) {
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		text, _ := os.ReadFile(path.Join("/proc/self/task", thread.Name(), "schedstat"))
		var ran, waited int64
		if _, err := fmt.Sscan(string(text), &ran, &waited); err == nil {
			total += time.Duration(waited)
		}
	}
	return total
}
