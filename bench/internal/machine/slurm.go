package machine

import (
	"os"
	"strconv"
)

// SlurmCPUs is how many of this node's CPUs Slurm gave the job, or zero outside a job.
// Unless the cluster binds its jobs, nothing keeps the process to that many.
func SlurmCPUs() int {
	n, err := strconv.Atoi(os.Getenv("SLURM_CPUS_ON_NODE"))
	if err != nil {
		return 0
	}
	return n
}
