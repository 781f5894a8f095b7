package raw

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// Yield lets other goroutines have the thread, and other threads the CPU.
func Yield() {
	runtime.Gosched()
	_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // it cannot fail
}
