package engine_test

import (
	"context"
	"testing"
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/durable/epoch"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/rig"
	"github.com/contend-db/contend/internal/sim"
)

// Where a test compares times, it runs in virtual time, so that they are exact.

// stalling stands still from the fourth second to the fifth.
type stalling struct {
	core.InPlace
	worker core.Worker
}

func (p *stalling) Begin(*core.Txn) error {
	for p.worker.Now()/time.Second == 4 {
		p.worker.Pause(core.Wait{})
	}
	return nil
}

func paced(t *testing.T, config engine.Config, window engine.Window) *engine.Stats {
	t.Helper()
	window.Deadline = 10 * time.Millisecond
	stats, err := rig.Open(t, config).Run(t.Context(), window)
	rig.Must(t, err)
	return stats
}

func milliseconds(s *engine.Stats, percentile float64) float64 {
	return float64(s.Latency.ValueAtQuantile(percentile)) / 1e6
}

func TestLatencyCountsFromTheIntendedStart(t *testing.T) {
	for _, workers := range []int{1, 4} {
		config := rig.Simulated(t, small(t, "ops=1"), "none", workers)
		config.Protocol.Setup = func(core.Env) (core.Instance, error) {
			return core.Instance{New: func(w core.Worker) core.Protocol { return &stalling{worker: w} }}, nil
		}
		stats := paced(t, config, engine.Window{Duration: 10 * time.Second, Rate: 1000})
		rig.Near(t, "p99", milliseconds(stats, 99), 890, 910)
		rig.Near(t, "p50", milliseconds(stats, 50), 0, 0.01)
		if stats.Commits != 10_000 || stats.Overloaded {
			t.Errorf("%d commits, overloaded %v", stats.Commits, stats.Overloaded)
		}
	}
}

func TestABatchClosesOnItsDeadline(t *testing.T) {
	stats := paced(t, rig.Simulated(t, small(t), "strife", 2), engine.Window{Duration: time.Second, Rate: 500})
	rig.Near(t, "the longest latency", milliseconds(stats, 100), 10, 10.5)
	rig.Near(t, "the batches", float64(stats.Plan.Batches), 80, 90)
}

func TestOverloadIsReported(t *testing.T) {
	rig.OnlySimulates(t)
	for _, protocol := range []string{"occ", "strife"} {
		stats := paced(t, rig.Simulated(t, small(t, "ops=1", "row-bytes=100k"), protocol, 1), engine.Window{Duration: 20 * time.Millisecond, Rate: 1e9})
		if !stats.Overloaded || stats.Backlog != 20_000_000-stats.Commits {
			t.Errorf("%s: overloaded %v, with a backlog of %d after %d commits", protocol, stats.Overloaded, stats.Backlog, stats.Commits)
		}
	}
}

func TestNothingStartsEarlyOnRealThreads(t *testing.T) {
	for _, protocol := range []string{"occ", "strife"} {
		stats := paced(t, rig.Config(t, small(t), protocol, 3), engine.Window{Txns: 100, Rate: 2000})
		if stats.Commits != 100 || stats.Elapsed < 50*time.Millisecond {
			t.Errorf("%s: %d commits in %v", protocol, stats.Commits, stats.Elapsed)
		}
	}
}

func TestTheBreakdownAddsUpAndNamesTheHotKey(t *testing.T) {
	w := small(t, "partitions=1", "theta=2", "ops=3", "write-share=1")
	for protocol, nonZero := range map[string]string{"nowait": "aborted work", "occ": "aborted work", "ordered": "waiting", "strife": "planning"} {
		stats := rig.Run(t, rig.Open(t, rig.Simulated(t, w, protocol, 4)), 3000)
		parts, total := map[string]time.Duration{}, time.Duration(0)
		for _, part := range stats.Time {
			parts[part.Name], total = part.Time, total+part.Time
		}
		rig.Near(t, protocol+": the parts' sum", total.Seconds()/stats.Elapsed.Seconds(), 0.999, 1.001)
		if parts[nonZero] == 0 || parts["useful work"] == 0 || parts["idle"] != 0 || (stats.Aborts == 0) != (parts["aborted work"] == 0) {
			t.Errorf("%s: %v", protocol, parts)
		}
		if stats.Aborts > 0 && (stats.HotKeys[0].Key != 0 || stats.HotKeys[0].Aborts < stats.Aborts/3) {
			t.Errorf("%s: of %d aborts, the keys caused %v", protocol, stats.Aborts, stats.HotKeys)
		}
	}
}

// counting is a store that notes how many commits each epoch brings.
type counting struct{ commits []int64 }

func (*counting) Recover(context.Context, func(core.Key, []byte) error) (*epoch.Progress, error) {
	return nil, nil
}

func (*counting) Create(context.Context, epoch.Rows, epoch.Progress) error { return nil }

func (s *counting) Stage(_ epoch.Rows, p epoch.Progress) (func() error, error) {
	s.commits = append(s.commits, p.Commits)
	return func() error { return nil }, nil
}

// Arrivals come every 60 ms and epochs last 100, so the first has one of them.
func TestAnEpochDoesNotWaitForTheNextArrival(t *testing.T) {
	store, config := new(counting), rig.Config(t, small(t), "occ", 1)
	config.Durability = epoch.Config{Store: store, Epoch: 100 * time.Millisecond}
	paced(t, config, engine.Window{Txns: 2, Rate: 1 / 0.06})
	if store.commits[0] != 1 {
		t.Errorf("the epochs end at %v commits", store.commits)
	}
}

// Workers that take turns on few threads change very unequal amounts.
func TestAnEpochClosesEarlyOnTheSumOfAllWorkersChanges(t *testing.T) {
	w := rig.Workload(t, "ycsb", "rows=1000", "partitions=1", "theta=0", "ops=1", "write-share=1", "row-bytes=4096")
	for txns, epochs := range map[int64]int64{8000: 1, 20_000: 2} { // 31 and 78 MiB
		config := rig.Config(t, w, "nowait", 256)
		config.Durability = epoch.Config{Store: new(counting), Epoch: time.Hour}
		if got := rig.Run(t, rig.Open(t, config), txns).Epochs.Epochs; got != epochs {
			t.Errorf("%d transactions took %d epochs, want %d", txns, got, epochs)
		}
	}
}

func TestARunEndsBeforeItsTimestampsWouldWrap(t *testing.T) {
	config := rig.Config(t, small(t), "mvto", 1)
	config.Scheduler = sim.NewCores(&sim.Model{Transaction: float64(10 * time.Minute)})
	_, err := rig.Open(t, config).Run(t.Context(), engine.Window{Txns: 2000})
	rig.Fails(t, err, "12 days")
}
