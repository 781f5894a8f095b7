package raw

import (
	"runtime"
	"slices"
	"sync"
	"unsafe"
)

// The first use of a page stops a thread while the system finds memory for it. In a virtual machine
// the host does that too, which can take milliseconds. So memory that a run is going to need is
// reserved and touched before its clock starts.

// Reserve makes so many bytes ready for the arena's coming blocks. Those last until Close.
func (a *Arena) Reserve(bytes int) {
	a.mu.Lock()
	enough := bytes <= len(a.reserve)
	a.mu.Unlock()
	if enough {
		return
	}
	reserve := Make[byte](a, Line+bytes)
	TouchOnAllThreads(reserve)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.reserve = reserve[Line:] // so that no block has the address of the whole, which Free would release
}

// takeReserved returns nil if the reserve has too little left.
func (a *Arena) takeReserved(size int) unsafe.Pointer {
	a.mu.Lock()
	defer a.mu.Unlock()
	if size = (size + Line - 1) &^ (Line - 1); size > len(a.reserve) {
		return nil
	}
	block := a.reserve
	a.reserve = a.reserve[size:]
	return unsafe.Pointer(unsafe.SliceData(block))
}

// TouchOnAllThreads is TouchPages for much memory.
func TouchOnAllThreads[T any](s []T) {
	var wg sync.WaitGroup
	for part := range slices.Chunk(s, max(len(s)/runtime.GOMAXPROCS(0), 4*hugePage/SizeOf[T]())) {
		wg.Go(func() { TouchPages(part) })
	}
	wg.Wait()
}

// TouchRest touches what is left of the slab's newest chunk. No worker may be running.
func (s *Slab) TouchRest() {
	if s.used < s.size {
		TouchOnAllThreads(unsafe.Slice((*byte)(s.chunks[s.last]), s.size*s.stride)[s.used*s.stride:])
	}
}

// BytesFor returns what the slab will take from its arena for so many more rows.
func (s *Slab) BytesFor(rows int) (bytes int) {
	for total, needed := s.total, s.Rows()+rows; total < needed; {
		size := s.nextChunk(total)
		total, bytes = total+size, bytes+size*s.stride+Line
	}
	return bytes
}
