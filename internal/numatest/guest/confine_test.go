//go:build numa && linux

package guest

import (
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/contend-db/contend/internal/rig"
)

const cgroups = "/sys/fs/cgroup"

// A confinement narrows where a process runs and has its memory. The zero value does not.
type confinement struct {
	cpus    []int  // as taskset does
	membind uint64 // a mask of nodes, as numactl does
	mems    string // a list of nodes, as a container's CPU set does
}

func (c confinement) start(t *testing.T, cmd *exec.Cmd) error {
	t.Helper()
	if c.mems != "" {
		rig.Must(t, os.WriteFile(cgroups+"/cgroup.subtree_control", []byte("+cpuset"), 0))
		dir, err := os.MkdirTemp(cgroups, "")
		rig.Must(t, err)
		rig.Must(t, os.WriteFile(dir+"/cpuset.mems", []byte(c.mems), 0))
		group, err := os.Open(dir)
		rig.Must(t, err)
		defer func() { _ = group.Close() }()
		cmd.SysProcAttr = &syscall.SysProcAttr{UseCgroupFD: true, CgroupFD: int(group.Fd())}
	}
	started := make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that nothing else runs on the confined thread
		err := c.confineThread()
		if err == nil {
			err = cmd.Start()
		}
		started <- err
	}()
	return <-started
}

// confineThread sets what a child inherits from the calling thread.
func (c confinement) confineThread() error {
	if c.membind != 0 {
		const bindPolicy = 2
		if _, _, errno := unix.Syscall(unix.SYS_SET_MEMPOLICY, bindPolicy, uintptr(unsafe.Pointer(&c.membind)), 64); errno != 0 {
			return errno
		}
	}
	if c.cpus == nil {
		return nil
	}
	var set unix.CPUSet
	for _, cpu := range c.cpus {
		set.Set(cpu)
	}
	return unix.SchedSetaffinity(0, &set)
}
