package engine_test

import (
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/platform"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/sim"
)

func underPolicy(t *testing.T, config engine.Config, settings ...string) engine.Config {
	t.Helper()
	var err error
	config.Policy, err = policy.New(rig.Options(settings...))
	rig.Must(t, err)
	return config
}

func throughput(s *engine.Stats) float64 { return float64(s.Commits) / s.Elapsed.Seconds() }

func timeOf(s *engine.Stats, activity string) time.Duration {
	return s.Time[slices.IndexFunc(s.Time, func(t meter.Timing) bool { return t.Name == activity })].Time
}

func TestEachBackOffWaitsAsLongAsItSays(t *testing.T) {
	rig.OnlySimulates(t)
	w := small(t, "partitions=1", "theta=1.2", "ops=4", "write-share=1")
	const workers = 8
	for rule, mean := range map[string][2]float64{"none": {0, 100}, "uniform:50us": {22e3, 28e3}, "uniform:50us-100us": {70e3, 80e3}, "exp:1us-4us": {500, 2000}} {
		stats := rig.Run(t, rig.Open(t, underPolicy(t, rig.Simulated(t, w, "nowait", workers), "backoff="+rule)), 3000)
		rig.Near(t, rule+": nanoseconds of back-off for each abort", float64(timeOf(stats, "back-off"))*workers/float64(stats.Aborts), mean[0], mean[1])
	}
}

func TestAnAdaptiveBackOffClimbsOutOfThrashing(t *testing.T) {
	rig.OnlySimulates(t)
	w := small(t, "partitions=1", "theta=1.2", "ops=8", "write-share=1")
	speed := func(rule string) float64 {
		return throughput(rig.Run(t, rig.Open(t, underPolicy(t, rig.Simulated(t, w, "nowait", 16), "backoff="+rule)), 5000))
	}
	rig.Near(t, "adaptive against its starting bound", speed("adaptive")/speed("uniform:4us"), 1.5, 1000)
}

func TestWithAffinityPartitionedWorkNeverAborts(t *testing.T) {
	w := small(t, "partitions=4", "theta=1.2", "write-share=1")
	for _, config := range []engine.Config{rig.Simulated(t, w, "nowait", 4), rig.Config(t, w, "occ", 4), rig.Config(t, w, "nowait", 3)} {
		if stats := rig.Run(t, rig.Open(t, underPolicy(t, config, "affinity=partition")), 6000); stats.Aborts != 0 {
			t.Errorf("%s on %d workers: %d aborts", config.Protocol.Name, config.Workers, stats.Aborts)
		}
	}
	if stats := rig.Run(t, rig.Open(t, rig.Simulated(t, w, "nowait", 4)), 1000); stats.Aborts == 0 {
		t.Error("the workload has no conflicts without affinity either")
	}
}

func TestADelayIsSpentAtEachAccess(t *testing.T) {
	for _, protocol := range []string{"occ", "strife"} {
		stats := rig.Run(t, rig.Open(t, underPolicy(t, rig.Simulated(t, small(t, "ops=10"), protocol, 1), "op-delay=20us")), 200)
		rig.Near(t, protocol+": simulated transactions a second", throughput(stats), 4900, 5000)
	}
	stats := rig.Run(t, rig.Open(t, underPolicy(t, rig.Config(t, small(t, "ops=10"), "occ", 1), "op-delay=20us")), 50)
	rig.Near(t, "real transactions a second", throughput(stats), 0, 5000)
}

func TestRunsAreRightWithoutPrefetching(t *testing.T) {
	w := rig.Workload(t, "tpcc", "warehouses=1", "customers=10", "mix=full")
	// One of each way to find rows: as undeclared, all in Begin, and in a bare phase.
	for _, protocol := range []string{"occ", "ordered", "strife"} {
		config := underPolicy(t, rig.Config(t, w, protocol, 3), "prefetch=off", "backoff=adaptive", "affinity=partition")
		config.Record = true
		e := rig.Open(t, config)
		rig.Run(t, e, 600)
		rig.Verify(t, e)
	}
}

func TestWithoutPrefetchingEveryAccessStalls(t *testing.T) {
	rig.OnlySimulates(t)
	w := rig.Workload(t, "ycsb", "rows=50k", "theta=0", "ops=10")
	for _, protocol := range []string{"occ", "ordered", "strife"} {
		nanoseconds := func(prefetch string) float64 {
			model := rig.Model()
			model.Stall, model.CacheBytes = 1000, 1
			config := underPolicy(t, rig.Config(t, w, protocol, 1), "prefetch="+prefetch)
			config.Scheduler = sim.NewCores(model)
			return 1e9 / throughput(rig.Run(t, rig.Open(t, config), 500))
		}
		rig.Near(t, protocol+": the stalls that prefetching saves", (nanoseconds("off")-nanoseconds("on"))/1000, 6, 9)
	}
}

func TestWorkersArePinnedOnlyWhereTheyFit(t *testing.T) {
	placement := func(workers int, pin string) platform.Placement {
		e := rig.Open(t, underPolicy(t, rig.Config(t, small(t), "nowait", workers), "pin="+pin))
		rig.Run(t, e, 100)
		return e.Placement()
	}
	if p := placement(runtime.NumCPU()+1, "cores"); p.CPUs != nil || p.NotPinned == "" {
		t.Errorf("with too many workers: %+v", p)
	}
	if p := placement(1, "off"); p.CPUs != nil || p.NotPinned != "" {
		t.Errorf("with pinning off: %+v", p)
	}
	if p := placement(1, "auto"); (len(p.CPUs) == 1) == (p.NotPinned != "") {
		t.Errorf("one worker has neither a CPU nor a reason: %+v", p)
	}
}

type plannerFunc func(*core.Batch, *core.Plan)

func (f plannerFunc) Plan(batch *core.Batch, plan *core.Plan) { f(batch, plan) }

func TestAnIncompletePlanFailsARunThatIsNotRecorded(t *testing.T) {
	for fault, queue := range map[string][]int32{"is in no queue": {0, 2}, "1 appears twice": {0, 1, 1}, "is not in the batch": {0, 1, 3}} {
		config := rig.Config(t, small(t), "nowait", 2)
		config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
			instance, err := env.Setup("occ")
			instance.Planner = plannerFunc(func(_ *core.Batch, plan *core.Plan) {
				plan.Phases = append(plan.Phases, core.Phase{Name: "all", Queues: [][]int32{queue}})
			})
			return instance, err
		}
		_, err := rig.Open(t, config).Run(t.Context(), engine.Window{Txns: 3})
		rig.Fails(t, err, "bad plan", fault)
	}
}

// Both halves race the watchdog, and each checks that the race took place.
func TestSlowAccessesAreNoHangButSlowRetriesAre(t *testing.T) {
	const watchdog = 200 * time.Millisecond
	config := underPolicy(t, rig.Config(t, small(t, "ops=200"), "occ", 1), "op-delay=4ms")
	config.Watchdog = watchdog
	if took := rig.Run(t, rig.Open(t, config), 1).Elapsed; took < 3*watchdog {
		t.Errorf("the transaction took %v, too little to tempt a watchdog of %v", took, watchdog)
	}

	// The transaction gives in long after the watchdog should have ended it.
	const mostAttempts = 2000
	var attempts atomic.Int64
	doomed := rig.Before(small(t), func(db workload.DB, _ *workload.Request) error {
		if _, err := db.Read(core.NewKey(0, 0)); err != nil || attempts.Add(1) == mostAttempts {
			return err
		}
		return core.ErrConflict
	})
	config = underPolicy(t, rig.Config(t, doomed, "occ", 1), "op-delay=5ms")
	config.Watchdog = watchdog
	_, err := rig.Open(t, config).Run(t.Context(), engine.Window{Txns: 1})
	rig.Fails(t, err, "no progress", "worker 0 is ", "abort")
	if n := attempts.Load(); n < 2 {
		t.Errorf("the watchdog fired after %d attempts, before any retry had made its slow access", n)
	}
}
