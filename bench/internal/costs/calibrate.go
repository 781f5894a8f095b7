package costs

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/sim"
	"github.com/contend-db/contend/internal/topology"
)

// Memory is about what Calibrate needs, in bytes.
const Memory = 6 << 30

// onlyPrice leaves out the probes of all other prices. "make test-numa" has the linker set
// it, since they are too slow under emulation.
var onlyPrice string

// Calibrate measures this machine: first its parts and the distances between them, and
// then its prices. It times each probe on real threads, and finds the price at which
// virtual cores take as long. With one core, the prices of moving a line stay those of
// Flat. notify is told of what could not be measured.
func Calibrate(ctx context.Context, notify func(string)) (*sim.Model, error) {
	model := builtIn(Flat)
	cpus := topology.This()
	hops := hopsOf(model, cpus)
	all := slices.DeleteFunc(probes(), func(p *probe) bool {
		return p.workers > runtime.GOMAXPROCS(0) || onlyPrice != "" && p.price != onlyPrice
	})
	keepLocal(all, cpus)
	for _, step := range []func() error{
		func() error { return measureMachine(ctx, model, cpus, notify) },
		func() error { return measure(ctx, all, hops) },
		func() error {
			for _, h := range hops {
				h.setPrice(notify)
			}
			return fit(ctx, all, model)
		},
	} {
		if err := step(); err != nil {
			return nil, fmt.Errorf("calibrating: %w", err)
		}
	}
	if model.Sockets > 1 && model.OtherSocketTransfer > 0 {
		fitted := builtIn(Default)
		model.LoadedSocketTransfer = threeDigits(model.OtherSocketTransfer * fitted.LoadedSocketTransfer / fitted.OtherSocketTransfer)
		model.HalfLoad = fitted.HalfLoad
		notify("loaded-socket-transfer and half-load are not measured: the links are taken to slow down under load as those of " + Default + " do")
	}
	for _, price := range prices(model) {
		*price = threeDigits(*price)
	}
	return model, nil
}

// keepLocal pins every probe on a machine with several nodes, which puts its tables on its own
// node. They would otherwise be interleaved over all. The price of a miss would then include
// the way to another socket, which the simulator adds to it.
func keepLocal(all []*probe, cpus topology.Topology) {
	for _, p := range all {
		if p.pin == policy.PinOff && cpus.Shape().Nodes > 1 {
			p.pin = policy.PinCores
		}
	}
}

func threeDigits(value float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64)
	return rounded
}

// perTxn returns the nanoseconds for each transaction of a window. With a planner, those are its own.
func perTxn(ctx context.Context, e *engine.Engine, window engine.Window) (float64, error) {
	stats, err := e.Run(ctx, window)
	if err != nil {
		return 0, err
	}
	took := stats.Elapsed
	if stats.Plan != nil {
		// Planning is a small part of a run, so its price would take up the errors of all the others.
		took = stats.Plan.Phases[0].Time
	}
	return float64(took) / float64(stats.Commits+stats.Rollbacks), nil
}

// measure takes the probes and the hops in turn many times over, so that a slow spell of the
// machine falls on them all.
func measure(ctx context.Context, all []*probe, hops []*hop) (err error) {
	for _, p := range all {
		if p.real, err = p.open(ctx, nil); err != nil {
			return err
		}
		defer p.real.Close()
	}
	for range 15 {
		for _, p := range all {
			if _, err := p.real.Run(ctx, engine.Window{Duration: 20 * time.Millisecond}); err != nil {
				return err
			}
			p.real.Reserve(5, Memory/32) // as a run does
			took, err := perTxn(ctx, p.real, engine.Window{Duration: 60 * time.Millisecond})
			if err != nil {
				return err
			}
			p.times = append(p.times, took)
		}
		for _, h := range hops {
			h.measure()
		}
	}
	return nil
}

// fit goes over the prices three times, since each probe depends a little on the
// prices that come after its own.
func fit(ctx context.Context, all []*probe, model *sim.Model) (err error) {
	began := time.Now()
	const spins = 1 << 20
	for range spins {
		raw.Relax()
	}
	model.Pause = float64(time.Since(began)) / spins
	for _, p := range all {
		if p.virtual, err = p.open(ctx, model); err != nil {
			return err
		}
		defer p.virtual.Close()
	}
	for range 3 {
		for _, p := range all {
			if err := p.fit(ctx, model); err != nil {
				return err
			}
		}
	}
	return nil
}

// The range of the bend in the price of a miss.
const leastCacheBytes, mostCacheBytes = 1 << 16, 1 << 34

// fit halves the range of the price's logarithm until it is within 2%.
func (p *probe) fit(ctx context.Context, model *sim.Model) error {
	if p.price == "" {
		return nil
	}
	want, price := median(p.times), prices(model)[p.price]
	if p.twin != nil {
		ratios := slices.Clone(p.times)
		for i := range ratios {
			ratios[i] /= p.twin.times[i]
		}
		without, err := perTxn(ctx, p.twin.virtual, engine.Window{Txns: 30_000})
		if err != nil {
			return err
		}
		want = without * median(ratios)
	}
	low, high := *price/4, *price*4
	txns, isCache := int64(3000), price == &model.CacheBytes
	if isCache {
		// Its effect is slight, and machines differ in it by orders of magnitude.
		txns, low, high = 20_000, leastCacheBytes, mostCacheBytes
	}
	for high > 1.02*low {
		*price = math.Sqrt(low * high)
		took, err := perTxn(ctx, p.virtual, engine.Window{Txns: txns})
		if err != nil {
			return err
		}
		if took > want != isCache {
			high = *price
		} else {
			low = *price
		}
	}
	return nil
}
