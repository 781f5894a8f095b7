package trace

import (
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/contend-db/contend/bench/internal/tracefile"
)

// A sweep makes its workload again for each seed and each row size. They all share
// one parsed trace, since a pipe cannot be read twice and a copy for each would
// fill the memory. A sweep has one trace, so only the last one is kept.
var cache struct {
	sync.Mutex
	last *parsed
}

// A parsed is a trace and where it came from.
type parsed struct {
	*tracefile.Trace
	digest string
	// partitions tells this grouping of the keys from others; "" if there is none.
	partitions string

	path    string
	options tracefile.Options
	info    fs.FileInfo // nil for standard input
}

func load(path string, options tracefile.Options) (*parsed, error) {
	cache.Lock()
	defer cache.Unlock()
	var info fs.FileInfo
	if path != tracefile.Stdin {
		var err error
		if info, err = os.Stat(path); err != nil {
			return nil, err
		}
	}
	if last := cache.last; last != nil && last.path == path && unchanged(last.info, info) {
		if last.options == options {
			return last, nil
		}
		if !isRegular(info) {
			return nil, fmt.Errorf("%s has been read already, and a pipe cannot be read again in another way", path)
		}
	}
	cache.last = nil // its memory is free for the next one
	t, err := tracefile.Read(path, options)
	if err != nil {
		return nil, err
	}
	cache.last = &parsed{Trace: t, digest: t.Digest(), path: path, options: options, info: info}
	if t.Partitions() > 1 {
		cache.last.partitions = fmt.Sprintf("%d:%s", t.Partitions(), t.PartitionDigest())
	}
	return cache.last, nil
}

func isRegular(info fs.FileInfo) bool { return info != nil && info.Mode().IsRegular() }

// unchanged compares two looks at one path. A pipe's size and time mean nothing.
func unchanged(before, now fs.FileInfo) bool {
	switch {
	case now == nil:
		return true
	case !os.SameFile(before, now):
		return false
	case isRegular(now):
		return before.Size() == now.Size() && before.ModTime().Equal(now.ModTime())
	}
	return true
}
