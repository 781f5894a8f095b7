//go:build amd64 || arm64

package raw

// prefetch starts loading the line at each address.
//
//go:noescape
func prefetch(toRead, toWrite []uintptr)

// Relax tells the CPU that this is one turn of a spin loop.
func Relax()
