// Package raw holds all of Contend's unsafe code, and the runtime's assembly, behind safe
// types: pointer-free memory, rows inside it, atomic words and prefetching.
package raw

import (
	"sync"
	"unsafe"
)

// Line is the size of a cache line in bytes.
const Line = 64

// hugePage is the size from which a block is worth a mapping of its own.
const hugePage = 2 << 20

// An Arena hands out zeroed, line-aligned memory for pointer-free values and
// releases it all at once. Large blocks bypass the Go heap where the platform
// allows it, so that they get huge pages and do not pace the collector.
// The zero value is ready, and safe for concurrent use.
type Arena struct {
	mu     sync.Mutex
	mapped map[unsafe.Pointer][]byte
	bytes  int64
	// reserve is the rest of a block whose pages have been touched.
	reserve []byte
}

// Make returns n zero values. T must hold no pointers.
func Make[T any](a *Arena, n int) []T {
	if n == 0 {
		return nil
	}
	var zero T
	return unsafe.Slice((*T)(a.alloc(n*int(unsafe.Sizeof(zero)))), n)
}

// Free releases a whole slice that Make returned, ahead of Close.
func Free[T any](a *Arena, s []T) {
	a.mu.Lock()
	defer a.mu.Unlock()
	p := unsafe.Pointer(unsafe.SliceData(s))
	if block, ok := a.mapped[p]; ok {
		delete(a.mapped, p)
		a.bytes -= int64(len(block) - hugePage)
		unmap(block)
	}
}

func (a *Arena) alloc(size int) unsafe.Pointer {
	if p := a.takeReserved(size); p != nil {
		return p
	}
	if size >= hugePage {
		if block := mapHuge(size + hugePage); block != nil {
			p := align(block, hugePage)
			a.mu.Lock()
			defer a.mu.Unlock()
			if a.mapped == nil {
				a.mapped = map[unsafe.Pointer][]byte{}
			}
			a.mapped[p] = block
			a.bytes += int64(size)
			return p
		}
	}
	return align(make([]byte, size+Line), Line)
}

func align(block []byte, to uintptr) unsafe.Pointer {
	p := unsafe.Pointer(unsafe.SliceData(block))
	return unsafe.Add(p, -uintptr(p)&(to-1))
}

// Mapped is the number of bytes that the arena holds outside the Go heap.
func (a *Arena) Mapped() int64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.bytes
}

// Close releases everything. No slice from the arena may be used afterwards.
func (a *Arena) Close() {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, block := range a.mapped {
		unmap(block)
	}
	a.mapped, a.bytes, a.reserve = nil, 0, nil
}

// As views b as a T, which must hold no pointers. It panics if b is too short.
func As[T any](b []byte) *T {
	var zero T
	_ = b[unsafe.Sizeof(zero)-1]
	return (*T)(unsafe.Pointer(unsafe.SliceData(b)))
}

// Uint64s views the whole words of b, which must be word-aligned.
func Uint64s(b []byte) []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(b))), len(b)/8)
}

// SizeOf is the size of a T in bytes.
func SizeOf[T any]() int {
	var zero T
	return int(unsafe.Sizeof(zero))
}

// TouchPages makes the system back unused, zeroed memory now, so that its first real use
// does not stop for a page fault.
func TouchPages[T any](s []T) {
	const smallestPage = 4096
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*SizeOf[T]())
	for i := 0; i < len(bytes); i += smallestPage {
		bytes[i] = 0
	}
	if len(bytes) > 0 {
		bytes[len(bytes)-1] = 0
	}
}
