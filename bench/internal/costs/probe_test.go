package costs

import (
	"slices"
	"testing"

	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/sim"
)

// refit calibrates one price of a model, and returns it over the true one. The machine is a model too, so that is known.
func refit(t *testing.T, price string, machine, model *sim.Model, txns int64) float64 {
	t.Helper()
	all := probes()
	p := all[slices.IndexFunc(all, func(p *probe) bool { return p.price == price })]
	var err error
	p.real, err = p.open(t.Context(), machine)
	rig.Must(t, err)
	defer p.real.Close()
	took, err := perTxn(t.Context(), p.real, engine.Window{Txns: txns})
	rig.Must(t, err)

	p.times = []float64{took}
	p.virtual, err = p.open(t.Context(), model)
	rig.Must(t, err)
	defer p.virtual.Close()
	rig.Must(t, p.fit(t.Context(), model))
	return *prices(model)[price] / *prices(machine)[price]
}

func TestThePriceOfPlanningTakesUpNoErrorOfTheOthers(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	rig.Near(t, "the fitted price over the true one", refit(t, "plan-item", builtIn(Flat), builtIn(Flat).Scaled(1.3), 3000), 0.97, 1.03)
}

func TestACacheFarSmallerThanTheFirstGuessIsFound(t *testing.T) {
	t.Parallel()
	rig.OnlySimulates(t)
	machine := builtIn(Flat)
	machine.CacheBytes = 1e6
	// A miss goes by its logarithm, and the first guess is a thousand times too large.
	rig.Near(t, "the fitted size over the true one", refit(t, "cache-bytes", machine, builtIn(Flat), 20_000), 0.25, 4)
}
