package machine

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"strconv"
	"strings"

	"github.com/shirou/gopsutil/v4/mem"

	"github.com/contend-db/contend/internal/cgroup"
)

// FreeMemory is how many bytes a run can take: what the system has available, or
// MemoryCap if that is less.
func FreeMemory() int64 {
	free, _ := MemoryCap()
	if memory, err := mem.VirtualMemory(); err == nil {
		free = min(free, int64(memory.Available))
	}
	return free
}

// MemoryCap is how many more bytes the system would let the process take, and the name
// of the cap: a control group's, as in a container or a Slurm job, or a ulimit. Only
// Linux tells of any.
func MemoryCap() (bytes int64, name string) { return memoryCap(os.DirFS("/")) }

func memoryCap(root fs.FS) (bytes int64, name string) {
	bytes, name = groupRoom(root), "the control group's memory limit"
	// The Go runtime reserves address space in large steps, and so does each thread.
	reserve := int64(256+16*runtime.GOMAXPROCS(0)) << 20
	for _, ulimit := range []struct{ limit, use, name string }{
		{"Max address space", "VmSize:", "the address-space limit (ulimit -v)"},
		{"Max data size", "VmData:", "the data limit (ulimit -d)"},
	} {
		most, limited := numberAfter(root, "proc/self/limits", ulimit.limit)
		usedKiB, _ := numberAfter(root, "proc/self/status", ulimit.use)
		if room := max(most-usedKiB<<10-reserve, 1); limited && room < bytes {
			bytes, name = room, ulimit.name
		}
	}
	return bytes, name
}

// groupRoom is the least room in the process's control group and those above it. Cached
// files can be dropped, so only anonymous memory counts as taken.
func groupRoom(root fs.FS) int64 {
	room := int64(math.MaxInt64)
	for _, dir := range cgroup.Dirs(root, "memory") {
		// The first two files are of version 2, and the last of version 1.
		for file, taken := range map[string]string{"memory.max": "anon ", "memory.high": "anon ", "memory.limit_in_bytes": "total_rss "} {
			if most, limited := numberAfter(root, path.Join(dir, file), ""); limited {
				used, _ := numberAfter(root, path.Join(dir, "memory.stat"), taken)
				room = min(room, max(most-used, 1))
			}
		}
	}
	return room
}

// numberAfter returns the number that follows a prefix at the start of a file's line.
func numberAfter(root fs.FS, file, prefix string) (int64, bool) {
	text, _ := fs.ReadFile(root, file) // a system without the file has no such number
	for line := range strings.Lines(string(text)) {
		rest, found := strings.CutPrefix(line, prefix)
		if fields := strings.Fields(rest); found && len(fields) > 0 {
			n, err := strconv.ParseInt(fields[0], 10, 64)
			return n, err == nil
		}
	}
	return 0, false
}
