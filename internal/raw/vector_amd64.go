//go:build !race

package raw

import "golang.org/x/sys/cpu"

// hasVectors says that the functions below may be called. The race detector would not see them.
var hasVectors = cpu.X86.HasAVX2

// copyVectors copies at least 32 bytes.
//
//go:noescape
func copyVectors(dst, src *byte, size int)

// These take whole lines of 8 words, and at least one.

//go:noescape
func sumVectors(words *uint64, lines int) uint64

//go:noescape
func addVectors(words *uint64, lines int, delta uint64)
