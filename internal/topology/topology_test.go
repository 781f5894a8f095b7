package topology

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

// describe builds Linux's files for a machine. id numbers a CPU by its place.
func describe(sockets, dies, cores, threads int, id func(core, thread int) int) (fstest.MapFS, []int) {
	files, perSocket := fstest.MapFS{}, dies*cores
	write := func(name string, fromCore, n int) {
		var ids []int
		for core := fromCore; core < fromCore+n; core++ {
			for thread := range threads {
				ids = append(ids, id(core, thread))
			}
		}
		slices.Sort(ids)
		files[name] = &fstest.MapFile{Data: []byte(strings.ReplaceAll(strings.Trim(fmt.Sprint(ids), "[]"), " ", ",") + "\n")}
	}
	var all []int
	for core := range sockets * perSocket {
		for thread := range threads {
			dir := fmt.Sprintf("cpu/cpu%d/", id(core, thread))
			write(dir+"topology/thread_siblings_list", core, 1)
			write(dir+"cache/index3/shared_cpu_list", core/cores*cores, cores)
			write(dir+"topology/core_siblings_list", core/perSocket*perSocket, perSocket)
			all = append(all, id(core, thread))
		}
		write(fmt.Sprintf("node/node%d/cpulist", core/perSocket), core/perSocket*perSocket, perSocket)
	}
	files["node/online"] = &fstest.MapFile{Data: fmt.Appendf(nil, "0-%d\n", sockets-1)}
	slices.Sort(all)
	return files, all
}

func ids(t Topology) (ids []int) {
	for _, cpu := range t {
		ids = append(ids, cpu.ID)
	}
	return ids
}

func TestDescribedMachines(t *testing.T) {
	siblingsLast := func(core, thread int) int { return core + 8*thread }
	siblingsAdjacent := func(core, thread int) int { return 2*core + thread }
	socketsAlternate := func(core, _ int) int { return core%2*2 + core/2 }
	for name, c := range map[string]struct {
		sockets, dies, cores, threads int
		id                            func(core, thread int) int
		allowed                       []int
		shape                         Shape
		coresFirst, threadsFirst      []int
	}{
		"two sockets of two chiplets": {2, 2, 2, 2, siblingsLast, nil, Shape{2, 4, 8, 2},
			[]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}, []int{0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15}},
		"a virtual machine":      {1, 1, 3, 2, siblingsAdjacent, nil, Shape{1, 1, 3, 1}, []int{0, 2, 4, 1, 3, 5}, []int{0, 1, 2, 3, 4, 5}},
		"sockets that alternate": {2, 1, 2, 1, socketsAlternate, nil, Shape{2, 2, 4, 2}, []int{0, 2, 1, 3}, []int{0, 2, 1, 3}},
		"a restricted set":       {2, 2, 2, 2, siblingsLast, []int{4, 12, 13}, Shape{1, 1, 2, 1}, []int{4, 13, 12}, []int{4, 12, 13}},
	} {
		files, allowed := describe(c.sockets, c.dies, c.cores, c.threads, c.id)
		if c.allowed != nil {
			allowed = c.allowed
		}
		cpus := Read(files, allowed)
		if cpus.Shape() != c.shape || !slices.Equal(ids(cpus.CoresFirst()), c.coresFirst) || !slices.Equal(ids(cpus.ThreadsFirst()), c.threadsFirst) {
			t.Errorf("%s: shape %+v, cores first %v, threads first %v", name, cpus.Shape(), ids(cpus.CoresFirst()), ids(cpus.ThreadsFirst()))
		}
	}
}

func TestAMachineThatTellsNothingIsOneSocketOfPlainCores(t *testing.T) {
	if shape := Read(fstest.MapFS{}, []int{2, 3}).Shape(); shape != (Shape{1, 1, 2, 1}) {
		t.Errorf("got %+v", shape)
	}
}

func TestPinningHoldsUntilItIsUndone(t *testing.T) {
	all := allowedCPUs()
	if _, err := Pin(1000); err == nil {
		t.Error("pinned to a CPU that does not exist")
	}
	if len(all) == 0 {
		t.Skip("this system has no pinning")
	}
	runtime.LockOSThread() // so that the look after unpin is at the same thread
	defer runtime.UnlockOSThread()
	last := all[len(all)-1]
	unpin, err := Pin(last)
	if err != nil {
		t.Fatal(err)
	}
	pinned := allowedCPUs()
	unpin()
	if !slices.Equal(pinned, []int{last}) || !slices.Equal(allowedCPUs(), all) {
		t.Errorf("of %v, the thread had %v and then %v", all, pinned, allowedCPUs())
	}
}

func TestAQuotaIsSharedUnlessACPUSetMatchesIt(t *testing.T) {
	for _, c := range []struct {
		cpuMax  string
		allowed int
		want    float64
	}{
		{"max 100000", 64, 0}, {"max 100000", 4, 0},
		{"400000 100000", 64, 4}, {"6400000 100000", 64, 64}, {"400000 100000", 48, 4},
		{"400000 100000", 4, 0}, {"350000 100000", 4, 0},
	} {
		root := fstest.MapFS{
			"proc/self/cgroup":              {Data: []byte("0::/\n")},
			"sys/fs/cgroup/cpu.max":         {Data: []byte(c.cpuMax)},
			"sys/devices/system/cpu/online": {Data: []byte("0-63\n")},
		}
		if got := sharedQuota(root, c.allowed); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestMemoryNodesAreThoseThatTheProcessMayUse(t *testing.T) {
	for status, want := range map[string][]int{
		"Name:\tcontend\nMems_allowed:\t06\nMems_allowed_list:\t1-2\nThreads:\t1\n": {1, 2},
		"Name:\tcontend\n": {0, 1, 2},
	} {
		cpus := Topology{{ID: 0}, {ID: 1, Node: 1}, {ID: 2, Node: 2}}
		cpus.markMemory(fstest.MapFS{"self/status": {Data: []byte(status)}})
		if got := cpus.MemoryNodes(); !slices.Equal(got, want) {
			t.Errorf("%q gives %v, want %v", status, got, want)
		}
	}
}
