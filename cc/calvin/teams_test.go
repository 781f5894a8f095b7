package calvin

import (
	"testing"

	"github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/rig"
)

// A spy shows each plan to a test.
type spy struct {
	core.BatchPlanner
	see func(*core.Batch, *core.Plan)
}

func (s spy) Plan(batch *core.Batch, plan *core.Plan) {
	s.BatchPlanner.Plan(batch, plan)
	s.see(batch, plan)
}

func TestAChainOfConflictsStaysWithAFewWorkers(t *testing.T) {
	// Each of the two partitions is one chain, since every transaction writes all its rows.
	w := rig.Workload(t, ycsb.Name, "rows=4", "ops=2", "write-share=1", "partitions=2", "theta=0")
	config := rig.Simulated(t, w, Name, 32)
	setup, partitionOf := config.Protocol.Setup, map[int]int{}
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := setup(env)
		instance.Planner = spy{instance.Planner, func(batch *core.Batch, plan *core.Plan) {
			clear(partitionOf)
			for worker, queue := range plan.Phases[0].Queues {
				for _, txn := range queue {
					partition := env.Partition(batch.Txns[txn][0].Key())
					if earlier, ok := partitionOf[worker]; ok && earlier != partition {
						t.Errorf("queue %d has transactions of both partitions", worker)
					}
					partitionOf[worker] = partition
				}
			}
		}}
		return instance, err
	}
	rig.Run(t, rig.Open(t, config), 500)
	rig.Near(t, "the queues in use", float64(len(partitionOf)), 2, 2*mostPerWidth)
}
