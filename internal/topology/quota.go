package topology

import (
	"io/fs"
	"math"
	"os"
	"sync"

	"github.com/contend-db/contend/internal/cgroup"
)

// SharedQuota is the process's CPU quota, in CPUs, if it has one and has no CPUs of its own.
// Otherwise it is zero.
//
// A quota limits how much CPU time a container takes, and not where. So all containers
// with only a quota see the same CPUs, and would all pin to the first few.
var SharedQuota = sync.OnceValue(func() float64 { return sharedQuota(os.DirFS("/"), len(This())) })

func sharedQuota(root fs.FS, allowed int) float64 {
	quota := cgroup.CPUQuota(root)
	hasSet := allowed < len(readList(root, "sys/devices/system/cpu/online"))
	// A set that is larger than the quota is a pool, such as Kubernetes' shared one.
	if hasSet && float64(allowed) <= math.Ceil(quota) {
		return 0
	}
	return quota
}
