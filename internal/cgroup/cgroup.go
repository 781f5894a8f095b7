// Package cgroup finds the Linux control groups that limit the process, as in a container
// or a Slurm job.
//
// Groups nest, and the limit of each one holds for all that are inside it. Version 1 has a
// tree of groups for each controller, and version 2 has one tree for all. A system may have
// both. Every function takes the root of the file system, so that a test can describe one.
package cgroup

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// Dirs lists the folders of the process's groups for a controller, such as "memory", and
// those of the groups around them.
func Dirs(root fs.FS, controller string) (dirs []string) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // a system without the file has none
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && !hasItem(fields[1], controller) {
			continue
		}
		mountPoint, group := locate(root, fields[1], path.Clean("/"+fields[2]))
		for ; group != "/"; group = path.Dir(group) {
			dirs = append(dirs, path.Join(mountPoint, group))
		}
		dirs = append(dirs, mountPoint)
	}
	return dirs
}

func hasItem(list, item string) bool { return slices.Contains(strings.Split(list, ","), item) }

// locate returns where the tree of these controllers is mounted, and the group's path from
// there. A container often has only its own branch mounted. Version 2 names no controllers.
func locate(root fs.FS, controllers, group string) (mountPoint, inner string) {
	first, _, _ := strings.Cut(controllers, ",")
	mounts, _ := fs.ReadFile(root, "proc/self/mountinfo")
	for line := range strings.Lines(string(mounts)) {
		// See proc_pid_mountinfo(5).
		before, after, _ := strings.Cut(line, " - ")
		mount, system := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(system) < 3 {
			continue
		}
		branch, point, kind, options := mount[3], mount[4], system[0], system[2]
		isTree := kind == "cgroup2" && first == "" || kind == "cgroup" && hasItem(options, first)
		if rest, inside := strings.CutPrefix(group+"/", strings.TrimSuffix(branch, "/")+"/"); isTree && inside {
			return strings.TrimPrefix(point, "/"), path.Clean("/" + rest)
		}
	}
	return path.Join("sys/fs/cgroup", controllers), group
}

// CPUQuota is how many CPUs' worth of time the process may take, or zero if it has no quota.
func CPUQuota(root fs.FS) (least float64) {
	for _, dir := range Dirs(root, "cpu") {
		// Version 2 has the time and its period in one file, and version 1 in two.
		var words []string
		for _, file := range []string{"cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"} {
			text, _ := fs.ReadFile(root, path.Join(dir, file))
			words = append(words, strings.Fields(string(text))...)
		}
		if len(words) < 2 {
			continue
		}
		time, _ := strconv.ParseFloat(words[0], 64) // no quota is "max" or -1
		period, _ := strconv.ParseFloat(words[1], 64)
		if time > 0 && period > 0 && (least == 0 || time/period < least) {
			least = time / period
		}
	}
	return least
}
