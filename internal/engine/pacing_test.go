package engine_test

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/rig"
)

// A rota is a pacer that goes round some steps.
type rota struct {
	plannerFunc
	steps []core.Step
	costs []core.Cost
}

func (r *rota) Next(int) core.Step  { return r.steps[len(r.costs)%len(r.steps)] }
func (r *rota) Done(cost core.Cost) { r.costs = append(r.costs, cost) }

// pacedBy runs occ and nowait as the rota says.
func pacedBy(config engine.Config, r *rota) engine.Config {
	config.Protocol = core.Definition{Name: "paced", Setup: func(env core.Env) (core.Instance, error) {
		instance, err := env.Setup("occ")
		if err != nil {
			return instance, err
		}
		other, err := env.Setup("nowait")
		instance.Planner, instance.Others = r, []core.Instance{other}
		return instance, err
	}}
	return config
}

// unevenTeams makes queues of 1, 2, 4 and so on, and an empty one.
func unevenTeams(batch *core.Batch, plan *core.Plan) {
	queues := [][]int32{nil}
	for i := range int32(len(batch.Txns)) {
		if (i+1)&i == 0 {
			queues = append(queues, nil)
		}
		queues[len(queues)-1] = append(queues[len(queues)-1], i)
	}
	plan.Phases = []core.Phase{{Name: "teams", Teams: true, Queues: queues}}
}

// nowait would take occ's versions for readers, and never commit, if they shared a word.
func TestAPacerSwitchesProtocolsAndPlanning(t *testing.T) {
	w := rig.Workload(t, "ycsb", "rows=200", "ops=4")
	for _, config := range []engine.Config{rig.Config(t, w, "occ", 2), rig.Config(t, w, "occ", 7), rig.Simulated(t, w, "occ", 20)} {
		r := &rota{plannerFunc: unevenTeams, steps: []core.Step{
			{Txns: 100, Unplanned: "plain"}, {Txns: 9000, Protocol: 1}, {Txns: 0, Unplanned: "plain", Protocol: 1}, {Txns: 399},
		}}
		config.Record = true
		e := rig.Open(t, pacedBy(config, r))
		stats := rig.Run(t, e, 2000)
		rig.Verify(t, e)
		var lengths []int
		for _, cost := range r.costs {
			lengths = append(lengths, cost.Txns)
			if cost.Busy <= 0 || int(cost.Busy) > int(cost.Elapsed)*config.Workers {
				t.Errorf("%d workers had a step of %+v", config.Workers, cost)
			}
		}
		// On real threads a slow host can end a plain round early.
		if want := []int{100, 500, 1, 399, 100, 500, 1, 399}; config.Scheduler != nil && (!slices.Equal(lengths, want) || stats.Plan.Fallbacks["plain"] != 4) {
			t.Errorf("the steps had %v transactions, want %v, with fallbacks %v", lengths, want, stats.Plan.Fallbacks)
		}
	}
}

func TestABadStepOrABareTeamFailsTheRun(t *testing.T) {
	for want, r := range map[string]*rota{
		"names protocol 2": {plannerFunc: unevenTeams, steps: []core.Step{{Txns: 10, Protocol: 2}}},
		"both Bare and Teams": {steps: []core.Step{{Txns: 10}}, plannerFunc: func(batch *core.Batch, plan *core.Plan) {
			unevenTeams(batch, plan)
			plan.Phases[0].Bare = true
		}},
	} {
		config := pacedBy(rig.Config(t, rig.Workload(t, "ycsb", "rows=200"), "occ", 2), r)
		_, err := rig.Open(t, config).Run(t.Context(), engine.Window{Txns: 10})
		rig.Fails(t, err, want)
	}
}
