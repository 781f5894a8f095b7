package costs

import (
	"context"
	"maps"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/topology"
)

// server numbers its CPUs as Linux does: every core's first hyper-thread, and then the second ones.
func server(sockets, dies, cores, threads int) (t topology.Topology) {
	all := sockets * dies * cores
	for id := range all * threads {
		core := id % all
		t = append(t, topology.CPU{ID: id, Core: core, Die: core / cores, Socket: core / cores / dies})
	}
	return t
}

func only(t topology.Topology, ids ...int) topology.Topology {
	return slices.DeleteFunc(t, func(c topology.CPU) bool { return !slices.Contains(ids, c.ID) })
}

func TestAPairIsPickedAtEachDistanceThatTheMachineHas(t *testing.T) {
	type found = map[topology.Distance][2]int
	for name, c := range map[string]struct {
		cpus  topology.Topology
		pairs found
		cores []int
	}{
		"chiplets":        {server(2, 2, 2, 2), found{topology.SameCore: {0, 8}, topology.SameDie: {0, 1}, topology.OtherDie: {0, 2}, topology.OtherSocket: {0, 4}}, []int{0, 1, 2, 3}},
		"four sockets":    {server(4, 1, 3, 2), found{topology.SameCore: {0, 12}, topology.SameDie: {0, 1}, topology.OtherSocket: {0, 3}}, []int{0, 1, 2}},
		"one die":         {server(1, 1, 2, 1), found{topology.SameDie: {0, 1}}, []int{0, 1}},
		"one core":        {server(1, 1, 1, 2), found{topology.SameCore: {0, 1}}, []int{0}},
		"under a taskset": {only(server(2, 2, 2, 2), 0, 4, 6, 14), found{topology.SameCore: {6, 14}, topology.OtherDie: {4, 6}, topology.OtherSocket: {0, 4}}, []int{4, 6}},
	} {
		if got := pairs(c.cpus); !maps.Equal(got, c.pairs) {
			t.Errorf("%s: the pairs are %v, want %v", name, got, c.pairs)
		}
		if got := socketCores(c.cpus); !slices.Equal(got, c.cores) {
			t.Errorf("%s: bandwidth is measured on %v, want %v", name, got, c.cores)
		}
	}
}

func TestAMachineIsDescribedByItsTopologyAndCaches(t *testing.T) {
	system := fstest.MapFS{}
	for index, cache := range map[string][2]string{"0": {"1", "32K"}, "2": {"2", "512K"}, "3": {"3", "32768K"}} {
		system["cpu/cpu0/cache/index"+index+"/level"] = &fstest.MapFile{Data: []byte(cache[0] + "\n")}
		system["cpu/cpu0/cache/index"+index+"/size"] = &fstest.MapFile{Data: []byte(cache[1] + "\n")}
	}
	want := sim.Machine{Sockets: 2, DiesPerSocket: 6, CoresPerDie: 8, ThreadsPerCore: 2, CoreCacheBytes: 512 << 10, DieCacheBytes: 32 << 20}
	if got := describe(server(2, 6, 8, 2), system); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestThisMachineIsMeasured(t *testing.T) {
	cpus := topology.This()
	if testing.Short() || len(cpus) < 2 || runtime.GOMAXPROCS(0) < len(cpus) {
		t.Skip("it takes seconds, on two CPUs or more that can be pinned")
	}
	model, err := Read("")
	rig.Must(t, err)
	rig.Must(t, measureMachine(context.Background(), model, cpus, func(notice string) { t.Skip(notice) }))
	for _, h := range hopsOf(model, cpus) {
		h.measure()
		h.setPrice(func(notice string) { t.Skip(notice) })
	}
	saved, err := Text(model)
	rig.Must(t, err)
	_, err = readText(t, string(saved))
	rig.Must(t, err)
	for d, price := range map[topology.Distance]float64{topology.SameCore: model.SameCoreTransfer, topology.OtherDie: model.OtherDieTransfer, topology.OtherSocket: model.OtherSocketTransfer} {
		if _, has := pairs(cpus)[d]; has != (price > 0) {
			t.Errorf("distance %d has the price %v", d, price)
		}
	}
	if model.Bandwidth == 0 || (model.SiblingSlowdown > 0) != (model.ThreadsPerCore > 1) {
		t.Errorf("got %+v", model.Machine)
	}
}

func TestNothingRunsUnlessEveryThreadIsPinned(t *testing.T) {
	err := onCPUs([]int{1 << 20}, func(int) { t.Error("it ran on a CPU that does not exist") })
	if err == nil || runtime.GOOS == "linux" && !strings.Contains(err.Error(), "refused") {
		t.Errorf("got %v", err)
	}
}
