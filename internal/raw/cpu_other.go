//go:build !amd64 && !arm64

package raw

import (
	"math/bits"
	"runtime"
)

func prefetch(_, _ []uintptr) {}

func prefetchSpan(*span, uintptr) {}

func prefetchSpans(_, _ []span) {}

// Relax tells the CPU that this is one turn of a spin loop.
func Relax() {}

// CallerHash tells apart the ways in which the calling function can have been called, as far as
// its callerDepth innermost callers.
func CallerHash() (hash uint64) {
	var callers [2 * callerDepth]uintptr // this list has the inlined calls too
	for _, address := range callers[:runtime.Callers(3, callers[:])] {
		hash = bits.RotateLeft64((hash^uint64(address))*0x9e3779b97f4a7c15, 29)
	}
	return hash
}
