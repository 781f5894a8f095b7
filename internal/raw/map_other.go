//go:build !linux || race

package raw

// mapHuge declines, which puts every block on the Go heap. The race detector
// watches no other memory.
func mapHuge(int) []byte { return nil }

func unmap([]byte) {}
