//go:build race

package raw

import "sync/atomic"

// Plain is false, since the detector must see which stores are atomic.
const Plain = false

// readShared copies bytes that another worker may be writing. That race is by
// design, so it is the one read that the race detector does not see. It loops
// because the built-in copy is instrumented even here.
//
//go:norace
func readShared(dst, src []byte) {
	to, from := Uint64s(dst), Uint64s(src)
	for i := range from {
		to[i] = from[i]
	}
	fence()
}

// writeShared stays visible to the detector: two installs must never overlap.
func writeShared(dst, src []byte) {
	fence()
	copy(dst, src)
}

// fence orders the copy against the version word on weakly ordered CPUs. Its
// word is private, so it gives the detector no false happens-before edge.
func fence() {
	var word atomic.Uint64
	word.Add(1)
}
