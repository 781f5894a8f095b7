//go:build !race

package raw

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The memory policies of mbind(2).
const (
	defaultPolicy    = 0
	interleavePolicy = 3
)

// A nodeMask has a bit for each NUMA node.
type nodeMask [16]uint64

// nodeMaskSize is the size of a mask as the kernel counts it: its bits, plus one.
const nodeMaskSize = uintptr(64*len(nodeMask{}) + 1)

var interleaved atomic.Pointer[nodeMask]

// Interleave spreads the pages of all large blocks that are made from now on over these
// NUMA nodes. Without it a page lands on the node of whichever thread touches it first.
// After an error, or with no nodes, pages are left to the system.
func Interleave(nodes []int) error {
	interleaved.Store(nil)
	if len(nodes) == 0 {
		return nil
	}
	var policy int32
	if _, _, errno := unix.Syscall6(unix.SYS_GET_MEMPOLICY, uintptr(unsafe.Pointer(&policy)), 0, 0, 0, 0, 0); errno != 0 {
		return fmt.Errorf("the system refused: %w", errno)
	}
	if policy != defaultPolicy {
		return errors.New("the process has a memory policy of its own, as from numactl")
	}
	mask := new(nodeMask)
	for _, node := range nodes {
		if node/64 >= len(mask) {
			return fmt.Errorf("node %d is past the %d that Linux can have", node, 64*len(mask))
		}
		mask[node/64] |= 1 << (node % 64)
	}
	page, err := unix.Mmap(-1, 0, os.Getpagesize(), unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err == nil {
		err = mask.bind(page)
		unmap(page)
	}
	if err != nil {
		return fmt.Errorf("the system refused: %w", err)
	}
	interleaved.Store(mask)
	return nil
}

func interleave(block []byte) {
	if mask := interleaved.Load(); mask != nil {
		_ = mask.bind(block) // Interleave has tried this mask, and the block is usable regardless
	}
}

func (m *nodeMask) bind(block []byte) error {
	_, _, errno := unix.Syscall6(unix.SYS_MBIND, uintptr(unsafe.Pointer(&block[0])), uintptr(len(block)),
		interleavePolicy, uintptr(unsafe.Pointer(m)), nodeMaskSize, 0)
	if errno != 0 {
		return errno
	}
	return nil
}
