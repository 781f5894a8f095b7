//go:build amd64 || arm64

package raw

// prefetchEach starts loading the line at each address.
//
//go:noescape
func prefetchEach(addresses []uintptr)

// Relax tells the CPU that this is one turn of a spin loop.
func Relax()
