package costs

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/rig"
)

// The machine is a model here, so the right price is known.
func TestThePriceOfPlanningTakesUpNoErrorOfTheOthers(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	all := probes()
	p, machine := all[slices.IndexFunc(all, func(p *probe) bool { return p.price == "plan-item" })], builtIn(Flat)
	var err error
	p.real, err = p.open(t.Context(), machine)
	rig.Must(t, err)
	defer p.real.Close()
	took, err := perTxn(t.Context(), p.real, engine.Window{Txns: 3000})
	rig.Must(t, err)

	model := machine.Scaled(1.3)
	p.times = []float64{took}
	p.virtual, err = p.open(t.Context(), model)
	rig.Must(t, err)
	defer p.virtual.Close()
	rig.Must(t, p.fit(t.Context(), model))
	rig.Near(t, "the fitted price over the true one", model.PlanItem/machine.PlanItem, 0.97, 1.03)
}
