//go:build !amd64 && !arm64

package raw

func prefetch(_, _ []uintptr) {}

// Relax tells the CPU that this is one turn of a spin loop.
func Relax() {}
