//go:build numa

// Package numatest boots Linux under QEMU, on a machine with two sockets, and runs the
// tests of the package guest there. Use "make test-numa".
package numatest

import (
	"bytes"
	"context"
	"flag"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/contend-db/contend/internal/rig"
)

var (
	qemu   = flag.String("qemu", "qemu-system-x86_64", "the emulator")
	kernel = flag.String("kernel", "", "the file of a Linux kernel for amd64")
	checks = flag.String("checks", ".", "run only the guest's tests that match this pattern, which has no spaces")
	limit  = flag.Duration("limit", 20*time.Minute, "take a guest that runs for longer to be hung")
)

// passed is what the guest prints last if all is well. QEMU's exit status does not tell.
const passed = "guest: all checks passed"

// machine has CPUs 0 to 7 on one socket and 8 to 15 on the other. CPUs 2n and 2n+1 share a
// core. Each socket is a node, and together they have the memory that calibrating asks for.
// There is no disk and no network device.
const machine = `-nodefaults -no-user-config -nic none -display none -serial stdio -no-reboot
	-cpu Nehalem,vendor=GenuineIntel -smp 16,sockets=2,cores=4,threads=2 -m 8G
	-object memory-backend-ram,id=ram0,size=4G -numa node,nodeid=0,cpus=0-7,memdev=ram0
	-object memory-backend-ram,id=ram1,size=4G -numa node,nodeid=1,cpus=8-15,memdev=ram1`

// boot returns the command that boots the kernel. QEMU ends if the kernel panics.
func boot(ctx context.Context, accelerator, kernelFlags string, more ...string) *exec.Cmd {
	args := append(strings.Fields(machine), "-accel", accelerator, "-kernel", *kernel, "-append", "console=ttyS0 quiet panic=-1 "+kernelFlags)
	return exec.CommandContext(ctx, *qemu, append(args, more...)...)
}

// kvmWorks boots the kernel as far as it gets with no files. In a virtual machine,
// /dev/kvm may open and yet run no guest.
func kvmWorks(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	console, err := boot(ctx, "kvm", "").Output()
	return err == nil && bytes.Contains(console, []byte("Unable to mount root"))
}

func TestGuest(t *testing.T) {
	if _, err := exec.LookPath(*qemu); err != nil {
		t.Fatalf("%s is missing: install qemu-system-x86", *qemu)
	}
	if _, err := os.Stat(*kernel); err != nil {
		t.Fatalf("the kernel is missing: %v", err)
	}
	files := initramfs(t)
	accelerator := "tcg"
	if kvmWorks(t.Context()) {
		accelerator = "kvm"
	}
	t.Logf("booting %s with %s", *kernel, accelerator)

	ctx, cancel := context.WithTimeout(t.Context(), *limit)
	defer cancel()
	var console bytes.Buffer
	cmd := boot(ctx, accelerator, "-- -test.v -test.run="+*checks, "-initrd", files)
	cmd.Stdout, cmd.Stderr = io.MultiWriter(os.Stdout, &console), os.Stderr
	err := cmd.Run()
	if ctx.Err() != nil {
		t.Fatalf("the guest was still running after %v", *limit)
	}
	rig.Must(t, err)
	if strings.Contains(console.String(), "no tests to run") {
		t.Fatalf("no test of the guest matches %q", *checks)
	}
	if !strings.Contains(console.String(), passed) {
		t.Fatal("the guest did not pass its checks")
	}
}
