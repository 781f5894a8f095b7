//go:build amd64 && !race

package raw

// readShared copies bytes that another worker may be writing. The caller finds
// that out from a version word that it loads before and after. On amd64 loads
// are not reordered with each other, so a plain copy stays between the two.
func readShared(dst, src []byte) { copy(dst, src) }

// writeShared is the other half. The locked instructions that take and release
// the version word fence it on both sides.
func writeShared(dst, src []byte) { copy(dst, src) }
