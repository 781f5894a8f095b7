package raw

import "unsafe"

// An Array is rows of a Slab that lie side by side, and are known by their places.
type Array struct {
	Len    uint64
	first  unsafe.Pointer // the first image
	stride uint64
	shape  *Shape
	ref    Ref  // of the first
	hinted span // of the first
}

// Array sets so many zeroed rows aside. It must come before any Alloc.
func (s *Slab) Array(rows int) Array {
	if rows == 0 {
		return Array{}
	}
	// It is one block, which counts as a chunk for every 4 GiB. References then run on through it.
	bytes, header := rows*s.stride, 8*s.shape.Header
	block := s.arena.alloc(bytes)
	for offset := 0; offset < bytes; offset += 1 << 32 {
		s.last++
		s.chunks[s.last] = unsafe.Add(block, offset)
	}
	s.total, s.array = rows, rows
	a := Array{Len: uint64(rows), first: unsafe.Add(block, header), stride: uint64(s.stride), shape: &s.shape, ref: 1<<32 + Ref(header)}
	a.hinted = a.Row(0, 0).hinted()
	return a
}

// Row returns the row at a place below Len.
func (a *Array) Row(place, key uint64) Row {
	return Row{p: unsafe.Add(a.first, place*a.stride), shape: a.shape, ID: key}
}

// Fetch is Row.Fetch for the row at a place, if there is one.
func (a *Array) Fetch(place uint64) {
	if place < a.Len {
		prefetchSpan(&a.hinted, uintptr(place*a.stride))
	}
}

// Ref returns that row's reference in the slab.
func (a *Array) Ref(place uint64) Ref { return a.ref + place*a.stride }
