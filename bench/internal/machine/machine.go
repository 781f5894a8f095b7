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

	"github.com/contend-db/contend/internal/topology"
)

// A Machine is where a run happened.
type Machine struct {
	CPU string `json:"cpu" toml:"cpu"`
	// Cores is the number of threads that the process may run at once.
	Cores int `json:"cores" toml:"cores"`
	// These count the parts that have any of the CPUs that the process may use. Only Linux
	// tells them. A die is the cores that share a last-level cache.
	Sockets        int `json:"sockets,omitempty" toml:"sockets,omitzero"`
	Dies           int `json:"dies,omitempty" toml:"dies,omitzero"`
	ThreadsPerCore int `json:"threads_per_core,omitempty" toml:"threads_per_core,omitzero"`
	NUMANodes      int `json:"numa_nodes,omitempty" toml:"numa_nodes,omitzero"`

	MemoryBytes uint64 `json:"memory_bytes" toml:"memory_bytes"`
	OS          string `json:"os" toml:"os"`
	Arch        string `json:"arch" toml:"arch"`
	Host        string `json:"host" toml:"host"`
	Go          string `json:"go" toml:"go"`
	// Commit is the one that Go stamped on the program, or else that of Contend's clone. Each
	// commit here ends in "-dirty" if its files were changed.
	Commit string `json:"commit" toml:"commit"`
	// Module is the user's module that the program was built in, if it was, as after "contend
	// new". Commit could then be either one's, so these two tell them apart.
	Module        string `json:"module,omitempty" toml:"module,omitempty"`
	ModuleCommit  string `json:"module_commit,omitempty" toml:"module_commit,omitempty"`
	ContendCommit string `json:"contend_commit,omitempty" toml:"contend_commit,omitempty"`
	// Binary is a hash of the program, where the commit does not tell all its code.
	Binary string `json:"binary,omitempty" toml:"binary,omitempty"`
}

// Hardware is equal for machines whose runs may be averaged. It leaves the host
// out, so that the like nodes of a cluster count as one.
func (m Machine) Hardware() string {
	cores := fmt.Sprintf("%d cores", m.Cores)
	if m.Sockets > 1 {
		cores += fmt.Sprintf(" on %d sockets", m.Sockets)
	}
	if m.ThreadsPerCore > 1 {
		cores += " with hyper-threads"
	}
	return fmt.Sprintf("%s, %s, %.0f GiB, %s/%s", m.CPU, cores, float64(m.MemoryBytes)/(1<<30), m.OS, m.Arch)
}

// Build is equal for runs of the same code.
func (m Machine) Build() string {
	code := m.Commit
	if m.Module != "" {
		code = m.Module + " " + m.ModuleCommit + ", Contend " + m.ContendCommit
	}
	if m.Binary != "" {
		return code + ", " + m.Go + ", binary " + m.Binary
	}
	return code + ", " + m.Go
}

// TakeCommits gives a machine the commits of another that ran the same program.
func (m *Machine) TakeCommits(from Machine) {
	m.Commit, m.Module, m.ModuleCommit, m.ContendCommit = from.Commit, from.Module, from.ModuleCommit, from.ContendCommit
}

// Program identifies the program file, or is empty if its hash is not known. Unlike
// Build, it does not depend on what was checked out when the program ran.
func (m Machine) Program() string {
	if m.Binary == "" || m.Binary == unknown {
		return ""
	}
	return m.Go + ", binary " + m.Binary
}

// SameBuild reports whether two runs are of the same code.
func (m Machine) SameBuild(other Machine) bool {
	return m.Build() == other.Build() || m.Program() != "" && m.Program() == other.Program()
}

const unknown = "unknown"

// This describes the running process. What the system does not tell is left blank.
func This() Machine {
	m := build()
	m.CPU, m.Cores = unknown, min(runtime.GOMAXPROCS(0), runtime.NumCPU())
	m.OS, m.Arch, m.Go = runtime.GOOS, runtime.GOARCH, runtime.Version()
	if cpus := topology.This(); len(cpus) > 0 {
		shape := cpus.Shape()
		m.Sockets, m.Dies, m.NUMANodes = shape.Sockets, shape.Dies, shape.Nodes
		m.ThreadsPerCore = (len(cpus) + shape.Cores - 1) / shape.Cores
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

// ResidentBytes is the memory that the process holds. It is zero on any system but Linux.
func ResidentBytes() int64 {
	text, _ := os.ReadFile("/proc/self/statm")
	var size, resident int64
	if _, err := fmt.Sscan(string(text), &size, &resident); err != nil {
		return 0
	}
	return resident * int64(os.Getpagesize())
}
