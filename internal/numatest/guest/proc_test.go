//go:build numa && linux

// What the kernel tells of a running process. One that has just ended has nothing to tell.

package guest

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// pinnedCPUs lists, in order, the CPU that each pinned thread last ran on.
func pinnedCPUs(pid int) (cpus []int) {
	threads, _ := os.ReadDir(fmt.Sprintf("/proc/%d/task", pid))
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		var allowed unix.CPUSet
		if unix.SchedGetaffinity(id, &allowed) != nil || allowed.Count() != 1 {
			continue
		}
		const processor = 38
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%d/stat", pid, id))
		if fields := strings.Fields(string(stat)); len(fields) > processor {
			// A thread that was pinned a moment ago may not have moved yet.
			if cpu, _ := strconv.Atoi(fields[processor]); allowed.IsSet(cpu) {
				cpus = append(cpus, cpu)
			}
		}
	}
	slices.Sort(cpus)
	return cpus
}

// mebibytes is an amount of memory on each node.
type mebibytes [2]float64

func (m mebibytes) total() float64 { return m[0] + m[1] }

// memoryByPolicy returns where a process's anonymous memory is, for each policy that it
// has, such as "default" or "interleave:0-1".
func memoryByPolicy(pid int) map[string]mebibytes {
	memory := map[string]mebibytes{}
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/numa_maps", pid))
	for line := range strings.Lines(string(text)) {
		if strings.Contains(line, " file=") {
			continue
		}
		fields := strings.Fields(line)
		sum := memory[fields[1]]
		for _, field := range fields[2:] {
			var node, pages int
			if _, err := fmt.Sscanf(field, "N%d=%d", &node, &pages); err == nil {
				sum[node] += float64(pages*os.Getpagesize()) / (1 << 20)
			}
		}
		memory[fields[1]] = sum
	}
	return memory
}

// peakMemory has the most that was seen under each policy.
type peakMemory map[string]mebibytes

func (p peakMemory) watch(pid int) {
	for policy, now := range memoryByPolicy(pid) {
		if now.total() >= p[policy].total() {
			p[policy] = now
		}
	}
}
