package raw

import "unsafe"

// Hints collects cache lines to prefetch. The zero value is ready.
//
// A prefetch that misses the TLB holds up the instructions behind it, so misses
// overlap only as far as the CPU looks ahead. Issuing them from one tight loop
// puts dozens in that window, where the code that finds them would put a few.
type Hints struct {
	// OwnHeaders fetches the first line of every row for ownership, for a protocol that
	// writes the header of a row that it reads. Other cores keep their copies of the rest.
	OwnHeaders bool

	lists [2]lineList // to read, and to write
}

type lineList struct {
	n     int
	lines [listLen]uintptr
}

const listLen = 256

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

// AddSpan notes the first lines of size bytes, to be read.
func (h *Hints) AddSpan(address uintptr, size int) {
	h.addLines(&h.lists[0], address, linesOf(address, size))
}

func (h *Hints) addLines(l *lineList, address, lines uintptr) {
	if l.n > len(l.lines)-hintedLines {
		h.Issue()
	}
	l.put(l.n, address, lines)
	l.n += int(lines)
}

// AddRow notes a row's header and the start of its image. A row to write is fetched for
// ownership, which saves a second trip to the core that has it.
func (h *Hints) AddRow(r Row, write bool) {
	address := r.Addr() - uintptr(8*r.shape.Header)
	lines := linesOf(address, 8*r.shape.Header+r.shape.Image)
	switch {
	case write:
		h.addLines(&h.lists[1], address, lines)
	case h.OwnHeaders:
		h.addLines(&h.lists[1], address, 1)
		h.addLines(&h.lists[0], address+Line, lines-1)
	default:
		h.addLines(&h.lists[0], address, lines)
	}
}

// Fetch starts loading all of a row's lines that AddRow would, at once.
func (r Row) Fetch(write bool) {
	header := 8 * r.shape.Header
	prefetchSpan(r.Addr()-uintptr(header), min(header+r.shape.Image, hintedLines*Line), write)
}

// rowHandle is Row, or a type that is defined as Row.
type rowHandle interface {
	~struct {
		p     unsafe.Pointer
		shape *Shape
		ID    uint64
		Use   uint64
	}
}

// AddRows is AddRow for each row. The lowest bit of a row's access says whether it will be
// written. It keeps the lengths of the two lists in registers. Loading one from memory right
// after a store that may or may not have been to it would make the CPU stall.
func AddRows[R rowHandle, A ~uint64](h *Hints, rows []R, accesses []A) {
	reads, writes := h.lists[0].n, h.lists[1].n
	var ownedLines int // of each row
	if h.OwnHeaders {
		ownedLines = 1
	}
	for i := range rows {
		if max(reads, writes) >= listLen-hintedLines {
			h.lists[0].n, h.lists[1].n = reads, writes
			h.Issue()
			reads, writes = 0, 0
		}
		r, write := Row(rows[i]), int(accesses[i]&1)
		address := r.Addr() - uintptr(8*r.shape.Header)
		lines := int(linesOf(address, 8*r.shape.Header+r.shape.Image)) - ownedLines
		h.lists[1].lines[uint8(writes)] = address // overwritten next, unless it is owned
		writes += ownedLines
		address += uintptr(ownedLines * Line)
		h.lists[write].put(reads+write*(writes-reads), address, uintptr(lines))
		writes += write * lines
		reads += lines - write*lines
	}
	h.lists[0].n, h.lists[1].n = reads, writes
}

func linesOf(address uintptr, size int) uintptr {
	return min((address%Line+uintptr(size)+Line-1)/Line, hintedLines)
}

// put writes lines from a place on. Four at a time leaves fewer branches to mispredict.
func (l *lineList) put(place int, address, lines uintptr) {
	for i := uintptr(0); i < lines; i += 4 {
		four, at := (*[4]uintptr)(l.lines[place+int(i):]), address+i*Line
		four[0], four[1], four[2], four[3] = at, at+Line, at+2*Line, at+3*Line
	}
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
