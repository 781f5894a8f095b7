package raw

import "unsafe"

// Hints collects cache lines to prefetch. The zero value is ready.
//
// A prefetch that misses the TLB holds up the instructions behind it, so misses
// overlap only as far as the CPU looks ahead. Issuing them from one tight loop
// puts dozens in that window, where the code that finds them would put a few.
type Hints struct {
	lists [2]struct { // to read, and to write
		n     int
		lines [256]uintptr
	}
}

// Add notes the line at an address, which need not be valid.
func (h *Hints) Add(address uintptr) {
	l := &h.lists[0]
	if l.n == len(l.lines) {
		h.Issue()
	}
	l.lines[uint8(l.n)] = address
	l.n++
}

// hintedLines keeps a long row from flushing its neighbours out of the load
// queue. The hardware follows a sequential read from there.
const hintedLines = 12

// AddSpan notes the first lines of size bytes. Lines to write are fetched for
// ownership, which saves a second trip to the core that has them.
func (h *Hints) AddSpan(address uintptr, size int, write bool) {
	var list int
	if write {
		list = 1
	}
	l := &h.lists[list]
	if l.n > len(l.lines)-hintedLines {
		h.Issue()
	}
	lines := min((address%Line+uintptr(size)+Line-1)/Line, hintedLines)
	// Writing four at a time leaves fewer branches to mispredict.
	for i := uintptr(0); i < lines; i += 4 {
		four, at := (*[4]uintptr)(l.lines[l.n+int(i):]), address+i*Line
		four[0], four[1], four[2], four[3] = at, at+Line, at+2*Line, at+3*Line
	}
	l.n += int(lines)
}

// AddRow notes a row's header and the start of its image.
func (h *Hints) AddRow(r Row, write bool) {
	h.AddSpan(r.Addr()-uintptr(8*r.shape.Header), 8*r.shape.Header+r.shape.Image, write)
}

// Issue starts loading the lines, and forgets them.
func (h *Hints) Issue() {
	read, write := &h.lists[0], &h.lists[1]
	if read.n+write.n > 0 {
		prefetch(read.lines[:read.n], write.lines[:write.n])
		read.n, write.n = 0, 0
	}
}

// Addr is the address of *p, for Hints.
func Addr[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// Prefetch starts loading the line at each address.
func Prefetch(addresses []uintptr) { prefetch(addresses, nil) }
