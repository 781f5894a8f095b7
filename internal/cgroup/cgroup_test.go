package cgroup

import (
	"testing"
	"testing/fstest"
)

func TestTheTightestCPUQuotaCounts(t *testing.T) {
	const groups, mounts, v1 = "proc/self/cgroup", "proc/self/mountinfo", "sys/fs/cgroup/cpu,cpuacct/"
	for name, c := range map[string]struct {
		files map[string]string
		want  float64
	}{
		"no groups":           {nil, 0},
		"version 2, no quota": {map[string]string{groups: "0::/\n", "sys/fs/cgroup/cpu.max": "max 100000\n"}, 0},
		"version 2":           {map[string]string{groups: "0::/\n", "sys/fs/cgroup/cpu.max": "250000 100000\n"}, 2.5},
		"version 2, nested": {map[string]string{
			groups: "0::/pods/pod7/app\n", mounts: "30 25 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n",
			"sys/fs/cgroup/pods/pod7/app/cpu.max": "max 100000\n", "sys/fs/cgroup/pods/pod7/cpu.max": "150000 50000\n", "sys/fs/cgroup/pods/cpu.max": "800000 100000\n",
		}, 3},
		"version 1, no quota": {map[string]string{groups: "3:cpu,cpuacct:/\n", v1 + "cpu.cfs_quota_us": "-1\n", v1 + "cpu.cfs_period_us": "100000\n"}, 0},
		"version 1, nested": {map[string]string{
			groups:                               "4:cpuset:/other\n3:cpu,cpuacct:/jobs/12\n0::/\n",
			v1 + "jobs/12/cpu.cfs_quota_us":      "-1\n",
			v1 + "jobs/12/cpu.cfs_period_us":     "100000\n",
			v1 + "jobs/cpu.cfs_quota_us":         "400000\n",
			v1 + "jobs/cpu.cfs_period_us":        "100000\n",
			"sys/fs/cgroup/cpuset/other/cpu.max": "1 1\n",
		}, 4},
		"version 1, with only the container's branch mounted": {map[string]string{
			groups: "3:cpu,cpuacct:/docker/ab12/inner\n",
			mounts: "40 30 0:30 /docker/ab12 /cg/set ro - cgroup cgroup rw,cpuset\n41 30 0:31 /docker/ab /cg/other ro - cgroup cgroup rw,cpu,cpuacct\n" +
				"42 30 0:31 /docker/ab12 /cg/cpu ro master:9 - cgroup cgroup rw,cpu,cpuacct\n",
			"cg/cpu/inner/cpu.cfs_quota_us": "50000\n", "cg/cpu/inner/cpu.cfs_period_us": "100000\n",
			"cg/cpu/cpu.cfs_quota_us": "200000\n", "cg/cpu/cpu.cfs_period_us": "100000\n",
		}, 0.5},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := CPUQuota(root); got != c.want {
			t.Errorf("%s: the quota is %v, want %v", name, got, c.want)
		}
	}
}
