//go:build amd64 || arm64

package raw

import "unsafe"

// prefetch starts loading the lines that hold the size bytes at p.
//
//go:noescape
func prefetch(p unsafe.Pointer, size uintptr)

// Relax tells the CPU that this is one turn of a spin loop.
func Relax()
