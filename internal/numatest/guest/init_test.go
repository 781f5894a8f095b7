//go:build numa && linux

// Package guest has the tests that run inside the machine that numatest boots. Their
// program is its first process.
package guest

import (
	"fmt"
	"log"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func TestMain(m *testing.M) {
	if os.Getpid() != 1 {
		fmt.Println(`these tests run only under "make test-numa"`)
		return
	}
	for _, mount := range [][2]string{{"proc", "/proc"}, {"sysfs", "/sys"}, {"cgroup2", cgroups}, {"devtmpfs", "/dev"}, {"tmpfs", "/tmp"}} {
		kind, dir := mount[0], mount[1]
		err := os.MkdirAll(dir, 0o755)
		if err == nil {
			err = unix.Mount(kind, dir, kind, 0, "")
		}
		if err != nil {
			log.Fatalf("mounting %s: %v", dir, err)
		}
	}
	if m.Run() == 0 {
		fmt.Println("guest: all checks passed")
	}
	_ = unix.IoctlSetInt(unix.Stdout, unix.TCSBRK, 1) // waits for the console to drain
	log.Fatal(unix.Reboot(unix.LINUX_REBOOT_CMD_POWER_OFF))
}
