//go:build amd64 && !race

package raw

// Plain says that plain loads and stores will do for memory that other workers use. On amd64 loads
// are not reordered with each other, and nor are stores. So a copy out of a row stays between two
// loads of its version word, and a copy into it stays before the store that releases that word.
const Plain = true

func readShared(dst, src []byte)  { copy(dst, src) }
func writeShared(dst, src []byte) { copy(dst, src) }
