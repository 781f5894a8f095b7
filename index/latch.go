package index

import (
	"sync/atomic"

	"github.com/contend-db/contend/internal/raw"
)

// A latch lets one writer in at a time, and lets readers go on without writing to it. It
// is a sequence lock: a version that is odd while a writer holds it. A reader notes the
// version, reads, and tries again if the version has moved.
type latch struct{ version atomic.Uint64 }

// optimisticReads is how often a reader tries before it takes the latch as a writer would.
// Without that bound, a steady stream of inserts could starve a scan.
const optimisticReads = 8

// stable waits until no writer holds the latch, and returns the version.
func (l *latch) stable() uint64 {
	for turn := 0; ; turn++ {
		if version := l.version.Load(); version%2 == 0 {
			return version
		}
		raw.Spin(turn)
	}
}

func (l *latch) lock() {
	for {
		if version := l.stable(); l.version.CompareAndSwap(version, version+1) {
			return
		}
	}
}

func (l *latch) unlock() { l.version.Add(1) }

// read calls look until no writer has overlapped a call. look must only load atomically,
// and must survive an inconsistent view.
func (l *latch) read(look func()) {
	for range optimisticReads {
		version := l.stable()
		look()
		if l.version.Load() == version {
			return
		}
	}
	l.lock()
	defer l.unlock()
	look()
}
