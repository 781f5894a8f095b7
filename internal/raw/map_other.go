//go:build !linux || race

package raw

import "errors"

// mapHuge declines, which puts every block on the Go heap. The race detector
// watches no other memory.
func mapHuge(int) []byte { return nil }

func unmap([]byte) {}

// Interleave cannot place memory that is on the Go heap.
func Interleave(nodes []int) error {
	if len(nodes) == 0 {
		return nil
	}
	return errors.ErrUnsupported
}

// AdviseHuge does nothing here.
func AdviseHuge[T any]([]T) {}
