//go:build !race

package raw

import "golang.org/x/sys/unix"

// mapHuge maps size zero bytes, or returns nil if the kernel refuses.
func mapHuge(size int) []byte {
	block, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil
	}
	// Advice only: a kernel without transparent huge pages gives small ones.
	_ = unix.Madvise(block, unix.MADV_HUGEPAGE)
	interleave(block)
	return block
}

func unmap(block []byte) {
	if err := unix.Munmap(block); err != nil {
		panic("raw: releasing a block that was never mapped: " + err.Error())
	}
}
