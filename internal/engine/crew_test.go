package engine_test

import (
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/rig"
)

// inPhases deals a batch out to phases of one queue: c for a controlled one, and b for a bare one.
func inPhases(kinds string) plannerFunc {
	return func(batch *core.Batch, plan *core.Plan) {
		for _, kind := range kinds {
			plan.Phases = append(plan.Phases, core.Phase{Name: string(kind), Bare: kind == 'b', Queues: [][]int32{nil}})
		}
		for i := range batch.Txns {
			queues := plan.Phases[i%len(kinds)].Queues
			queues[0] = append(queues[0], int32(i))
		}
	}
}

func TestAProtocolHasAQuietPointAfterEachBatchAndBeforeItResumes(t *testing.T) {
	const batches, size = 5, 12
	w := rig.Workload(t, "ycsb", "rows=200", "ops=4")
	for kinds, perBatch := range map[string]int{"cc": 1, "bcb": 1, "cbc": 2, "cbcbc": 3} {
		calls := 0
		config := rig.Simulated(t, w, "occ", 4)
		config.Batch = size
		config.Protocol = core.Definition{Name: "phased", Setup: func(env core.Env) (core.Instance, error) {
			instance, err := env.Setup("occ")
			instance.Planner = inPhases(kinds)
			instance.QuietPoint = func(w core.Worker) {
				if calls++; w.ID() != 0 {
					t.Errorf("it is called on worker %d", w.ID())
				}
			}
			return instance, err
		}}
		rig.Run(t, rig.Open(t, config), batches*size)
		if calls != batches*perBatch {
			t.Errorf("phases %s: %d calls, want %d", kinds, calls, batches*perBatch)
		}
	}
}
