package machine

import (
	"math"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"
)

func files(namesAndTexts ...string) fstest.MapFS {
	root := fstest.MapFS{}
	for i := 0; i < len(namesAndTexts); i += 2 {
		root[namesAndTexts[i]] = &fstest.MapFile{Data: []byte(namesAndTexts[i+1])}
	}
	return root
}

func TestTheTightestCapCounts(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	const unlimited = "Max data size  unlimited  unlimited  bytes\nMax address space  unlimited  unlimited  bytes\n"
	for _, c := range []struct {
		root fstest.MapFS
		room int64
		name string
	}{
		{files("proc/self/limits", unlimited), math.MaxInt64, ""},
		{files("proc/self/cgroup", "0::/job/step\n", "sys/fs/cgroup/job/step/memory.max", "max\n",
			"sys/fs/cgroup/job/memory.max", "5000\n", "sys/fs/cgroup/job/memory.stat", "anon 1000\nfile 3000\n"), 4000, "control group"},
		{files("proc/self/cgroup", "4:memory:/job\n3:cpu:/job\n", "sys/fs/cgroup/memory/job/memory.limit_in_bytes", "9000\n",
			"sys/fs/cgroup/memory/job/memory.stat", "rss 1\ntotal_rss 2000\n"), 7000, "control group"},
		{files("proc/self/limits", "Max address space  2147483648  unlimited  bytes\n", "proc/self/status", "VmSize:\t 1048576 kB\n"), 736 << 20, "ulimit -v"},
	} {
		if room, name := memoryCap(c.root); room != c.room || !strings.Contains(name, c.name) {
			t.Errorf("got %d bytes under %s, want %d under %s", room, name, c.room, c.name)
		}
	}
}
