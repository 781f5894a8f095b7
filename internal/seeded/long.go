package seeded

import "os"

// Count returns how many seeds a test should try: few under "make test", and all under
// "make search", which sets CONTEND_LONG.
func Count(few, all uint64) uint64 {
	if os.Getenv("CONTEND_LONG") != "" {
		return all
	}
	return few
}
