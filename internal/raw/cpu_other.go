//go:build !amd64 && !arm64

package raw

import "unsafe"

func prefetch(unsafe.Pointer, uintptr) {}

// Relax tells the CPU that this is one turn of a spin loop.
func Relax() {}
