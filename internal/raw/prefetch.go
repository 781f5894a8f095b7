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

	lines  int // of single
	single [listLen]uintptr
	counts [2]int
	spans  [2][listLen]span // to read, and to write
}

// A span is the addresses of a first and a last byte.
type span struct{ first, last uintptr }

const listLen = 128

// Add notes the line at an address, which need not be valid.
func (h *Hints) Add(address uintptr) {
	if h.lines == listLen {
		h.Issue()
	}
	h.single[h.lines%listLen] = address
	h.lines++
}

// hintedBytes keeps a long row from flushing its neighbours out of the load
// queue. The hardware follows a sequential read from there.
const hintedBytes = 11 * Line

// AddSpan notes the first lines of size bytes, to be read.
func (h *Hints) AddSpan(address uintptr, size int) {
	h.addSpan(0, span{address, address + uintptr(min(size, hintedBytes)) - 1})
}

func (h *Hints) addSpan(write int, s span) {
	if h.counts[write] == listLen {
		h.Issue()
	}
	h.spans[write][h.counts[write]] = s
	h.counts[write]++
}

// hinted returns a row's header and the start of its image.
func (r Row) hinted() span {
	return span{r.Addr() - uintptr(8*r.shape.Header), r.Addr() + r.shape.hintedTo}
}

// AddRow notes a row. One to write is fetched for ownership, which saves a second trip to the
// core that has it.
func (h *Hints) AddRow(r Row, write bool) {
	s := r.hinted()
	if write {
		h.addSpan(1, s)
		return
	}
	if h.OwnHeaders {
		h.addSpan(1, span{s.first, s.first})
	}
	h.addSpan(0, s)
}

// Fetch starts loading a row's lines at once.
func (r Row) Fetch() {
	s := r.hinted()
	prefetchSpan(&s, 0)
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
// written. That cannot be predicted, so a row is put in both lists, and only one keeps it.
func AddRows[R rowHandle, A ~uint64](h *Hints, rows []R, accesses []A) {
	var owned int // the header of a row that is read
	if h.OwnHeaders {
		owned = 1
	}
	for len(rows) > 0 {
		if max(h.counts[0], h.counts[1])+len(rows) > listLen {
			h.Issue()
		}
		n, reads, writes := min(len(rows), listLen), uint(h.counts[0]), uint(h.counts[1])
		for i, a := range accesses[:n] {
			s, write := Row(rows[i]).hinted(), uint(a&1)
			h.spans[0][reads%listLen] = s
			h.spans[1][writes%listLen] = span{s.first, s.first + (s.last-s.first)&-uintptr(write)}
			reads, writes = reads+1-write, writes+(write|uint(owned))
		}
		h.counts[0], h.counts[1], rows, accesses = int(reads), int(writes), rows[n:], accesses[n:]
	}
}

// Issue starts loading the lines, and forgets them.
func (h *Hints) Issue() {
	if h.counts[0]+h.counts[1] > 0 {
		prefetchSpans(h.spans[0][:h.counts[0]], h.spans[1][:h.counts[1]])
		h.counts = [2]int{}
	}
	if h.lines > 0 {
		prefetch(h.single[:h.lines], nil)
		h.lines = 0
	}
}

// Addr is the address of *p, for Hints.
func Addr[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// Prefetch starts loading the line at each address.
func Prefetch(addresses []uintptr) { prefetch(addresses, nil) }

// FetchLine starts loading the line at one address.
func FetchLine(address uintptr) { prefetchSpan(new(span), address) }
