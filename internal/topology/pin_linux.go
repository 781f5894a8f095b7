package topology

import (
	"errors"
	"fmt"
	"runtime"

	"golang.org/x/sys/unix"
)

// mostCPUs is far more than Linux can be built for.
const mostCPUs = 1 << 20

// affinity returns the CPUs that the calling thread may use. The kernel refuses a set that
// is too small for all the CPUs that the machine could have, so the set grows until it fits.
func affinity(ask func(thread int, set unix.CPUSetDynamic) error) (unix.CPUSetDynamic, error) {
	for size := 1024; ; size *= 2 {
		set := unix.NewCPUSet(size)
		if err := ask(0, set); !errors.Is(err, unix.EINVAL) || size >= mostCPUs {
			return set, err
		}
	}
}

func members(set unix.CPUSetDynamic) (ids []int) {
	for id, count := 0, set.Count(); len(ids) < count; id++ {
		if set.IsSet(id) {
			ids = append(ids, id)
		}
	}
	return ids
}

func only(cpu int) unix.CPUSetDynamic {
	set := unix.NewCPUSet(cpu + 1)
	set.Set(cpu)
	return set
}

// allowedCPUs lists those that taskset, a container or a batch system has left the process.
func allowedCPUs() []int {
	set, err := affinity(unix.SchedGetaffinityDynamic)
	if err != nil {
		return nil
	}
	return members(set)
}

// Pin keeps the calling goroutine on one CPU, until it calls unpin.
func Pin(cpu int) (unpin func(), err error) {
	runtime.LockOSThread()
	before, err := affinity(unix.SchedGetaffinityDynamic)
	if err == nil {
		err = unix.SchedSetaffinityDynamic(0, only(cpu))
	}
	if err != nil {
		runtime.UnlockOSThread()
		return nil, fmt.Errorf("the system refused CPU %d: %w", cpu, err)
	}
	return func() {
		// A thread that is still pinned stays locked, and so ends with its goroutine.
		if unix.SchedSetaffinityDynamic(0, before) == nil {
			runtime.UnlockOSThread()
		}
	}, nil
}
