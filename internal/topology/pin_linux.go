package topology

import (
	"fmt"
	"runtime"

	"golang.org/x/sys/unix"
)

// allowedCPUs lists those that taskset, a container or a batch system has left the process.
func allowedCPUs() (ids []int) {
	var set unix.CPUSet
	if unix.SchedGetaffinity(0, &set) != nil {
		return nil
	}
	for id := 0; len(ids) < set.Count(); id++ {
		if set.IsSet(id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// Pin keeps the calling goroutine on one CPU, until it calls unpin.
func Pin(cpu int) (unpin func(), err error) {
	var before, only unix.CPUSet
	only.Set(cpu)
	runtime.LockOSThread()
	if err = unix.SchedGetaffinity(0, &before); err == nil {
		err = unix.SchedSetaffinity(0, &only)
	}
	if err != nil {
		runtime.UnlockOSThread()
		return nil, fmt.Errorf("the system refused CPU %d: %w", cpu, err)
	}
	return func() {
		// A thread that is still pinned stays locked, and so ends with its goroutine.
		if unix.SchedSetaffinity(0, &before) == nil {
			runtime.UnlockOSThread()
		}
	}, nil
}
