//go:build !race

package raw

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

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

// AdviseHuge asks for huge pages under a large slice of the Go heap that is not in use yet.
func AdviseHuge[T any](s []T) {
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*SizeOf[T]())
	if len(bytes) >= 2*hugePage {
		_ = unix.Madvise(bytes[-Addr(&bytes[0])&(hugePage-1):], unix.MADV_HUGEPAGE) // advice only
	}
}
