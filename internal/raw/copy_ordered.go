//go:build !amd64 && !race

package raw

import "sync/atomic"

// Plain is false: plain loads and stores will not do for memory that other workers use.
const Plain = false

// readShared copies bytes that another worker may be writing. The caller finds
// that out from a version word that it loads before and after. A weakly ordered
// CPU could move plain loads past the second one, so these are atomic.
func readShared(dst, src []byte) {
	to, from := Uint64s(dst), Uint64s(src)
	for i := range from {
		to[i] = atomic.LoadUint64(&from[i])
	}
}

// writeShared is the other half: no store may be seen before the lock is.
func writeShared(dst, src []byte) {
	to, from := Uint64s(dst), Uint64s(src)
	for i, word := range from {
		atomic.StoreUint64(&to[i], word)
	}
}
