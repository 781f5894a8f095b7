//go:build numa && linux

package guest

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/contend-db/contend/internal/rig"
)

// table has at least so many mebibytes of rows, which is most of a run's memory.
const table, tableMebibytes = "--rows 100k --row-bytes 1024 --ops 2 --theta 0", 97

func TestPlacement(t *testing.T) {
	whole := machine{Cores: 16, Sockets: 2, Dies: 2, ThreadsPerCore: 2, Nodes: 2}
	both, even, first, second := []int{0, 1}, 0.5, 0.0, 1.0
	for _, c := range []struct {
		name, flags string
		confine     confinement
		machine     machine // if not the whole
		cpus, nodes []int
		// policy is that of the table, and onSecond is its share on node 1.
		policy                    string
		onSecond                  float64
		notPinned, notInterleaved bool
	}{
		{name: "cores of one socket", flags: "--pin cores --workers 4", cpus: []int{0, 2, 4, 6}, nodes: []int{0}, policy: "interleave:0", onSecond: first},
		{name: "cores and then threads", flags: "--pin cores --workers 9", cpus: []int{0, 2, 4, 6, 8, 10, 12, 14, 1}, nodes: both, policy: "interleave:0-1", onSecond: even},
		{name: "threads of one socket", flags: "--pin threads --workers 5", cpus: []int{0, 1, 2, 3, 4}, nodes: []int{0}, policy: "interleave:0", onSecond: first},
		{name: "threads of two sockets", flags: "--pin threads --workers 9", cpus: []int{0, 1, 2, 3, 4, 5, 6, 7, 8}, nodes: both, policy: "interleave:0-1", onSecond: even},
		{name: "auto", flags: "--workers 5", cpus: []int{0, 2, 4, 6, 8}, nodes: both, policy: "interleave:0-1", onSecond: even},
		{name: "off", flags: "--pin off --workers 2", nodes: both, policy: "interleave:0-1", onSecond: even},
		{
			name: "taskset over two sockets", flags: "--pin cores --workers 3", confine: confinement{cpus: []int{5, 10, 11, 15}},
			machine: machine{Cores: 4, Sockets: 2, Dies: 2, ThreadsPerCore: 2, Nodes: 2},
			cpus:    []int{5, 10, 15}, nodes: both, policy: "interleave:0-1", onSecond: even,
		},
		{
			name: "taskset in one socket", flags: "--workers 2", confine: confinement{cpus: []int{10, 12}},
			machine: machine{Cores: 2, Sockets: 1, Dies: 1, ThreadsPerCore: 1, Nodes: 1},
			cpus:    []int{10, 12}, policy: "default", onSecond: second,
		},
		{
			name: "more workers than CPUs", flags: "--pin cores --workers 3", confine: confinement{cpus: []int{0, 8}},
			machine: machine{Cores: 2, Sockets: 2, Dies: 2, ThreadsPerCore: 1, Nodes: 2},
			nodes:   both, policy: "interleave:0-1", onSecond: even, notPinned: true,
		},
		{name: "numactl", flags: "--workers 2", confine: confinement{membind: 1 << 1}, cpus: []int{0, 2}, policy: "bind:1", onSecond: second, notInterleaved: true},
		{name: "memory of one node", flags: "--workers 5", confine: confinement{mems: "1"}, cpus: []int{0, 2, 4, 6, 8}, nodes: []int{1}, policy: "interleave:1", onSecond: second},
		{name: "memory of the other node", flags: "--workers 2", confine: confinement{mems: "1"}, cpus: []int{0, 2}, policy: "default", onSecond: second, notInterleaved: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			var pinned []int // the most at once
			memory := peakMemory{}
			watch := func(pid int) {
				if now := pinnedCPUs(pid); len(now) > len(pinned) {
					pinned = now
				}
				memory.watch(pid)
			}
			r := launch{c.confine, watch, 100 * time.Millisecond}.run(t, "--protocol nowait --txns 300 --rate 300 "+table+" "+c.flags)[0]
			if want := cmp.Or(c.machine, whole); r.Machine != want {
				t.Errorf("the result has the machine %+v, want %+v", r.Machine, want)
			}
			if p := r.Placement; !slices.Equal(p.CPUs, c.cpus) || !slices.Equal(p.Nodes, c.nodes) ||
				(p.NotPinned != "") != c.notPinned || (p.NotInterleaved != "") != c.notInterleaved {
				t.Errorf("the result has the placement %+v, want CPUs %v and nodes %v", p, c.cpus, c.nodes)
			}
			if want := slices.Sorted(slices.Values(c.cpus)); !slices.Equal(pinned, want) {
				t.Errorf("pinned threads ran on %v, want %v", pinned, want)
			}
			for policy := range memory {
				if strings.HasPrefix(policy, "interleave") && policy != c.policy && memory[policy].total() > 0 {
					t.Errorf("some memory has the policy %s", policy)
				}
			}
			rows := memory[c.policy]
			if rows.total() < tableMebibytes {
				t.Fatalf("the table does not have the policy %s: the mebibytes on each node are %v", c.policy, memory)
			}
			rig.Near(t, "the table's share on node 1", rows[1]/rows.total(), c.onSecond-0.1, c.onSecond+0.1)
		})
	}
}
