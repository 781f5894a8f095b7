package lock_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	_ "github.com/contend-db/contend/bench/ycsb"
	"github.com/contend-db/contend/cc/lock"
	"github.com/contend-db/contend/cc/nowait"
	"github.com/contend-db/contend/cc/ordered"
	"github.com/contend-db/contend/cc/waitdie"
	"github.com/contend-db/contend/cc/waitsfor"
	"github.com/contend-db/contend/cc/woundwait"
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/engine"
	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/kit/kittest"
	"github.com/contend-db/contend/internal/rig"
)

// The queue must not be what a many-core run measures. Under ordered it has no
// policy to ask and no request to withdraw, which makes that the yardstick. Every
// transaction asks in key order, so that the others have no deadlocks to thrash on.
func TestLongQueuesDoNotCollapse(t *testing.T) {
	rig.OnlySimulates(t)
	skewed := rig.Workload(t, "ycsb", "rows=1M", "row-bytes=8", "partitions=4")
	w := &rig.Variant{Workload: skewed, Generator: func(position int64, rng *rand.Rand, req *workload.Request) {
		skewed.Generate(position, rng, req)
		slices.Sort(req.Accesses)
	}}
	virtualSeconds := func(protocol string) float64 {
		return rig.Run(t, rig.Open(t, rig.Simulated(t, w, protocol, 64)), 5000).Elapsed.Seconds()
	}
	yardstick := virtualSeconds(ordered.Name)
	for _, protocol := range []string{waitdie.Name, woundwait.Name, waitsfor.Name} {
		share := yardstick / virtualSeconds(protocol)
		if t.Log(protocol, share); share < 0.4 {
			t.Errorf("%s runs at %.2f of %s", protocol, share, ordered.Name)
		}
	}
}

func TestWorkersThatShareACountAreStillToldApart(t *testing.T) {
	rig.OnlySimulates(t)
	defer lock.GroupReaders()()
	for _, protocol := range []string{waitdie.Name, woundwait.Name, waitsfor.Name} {
		kittest.Passes(t, protocol)
	}
}

func TestTheKitNoticesAnUpgradeThatWakesNoReader(t *testing.T) {
	rig.OnlySimulates(t)
	defer lock.SilenceUpgrades()()
	subject, err := kit.NewSubject(waitsfor.Name, []string{"waitsfor.timeout=0"})
	rig.Must(t, err)
	kittest.Catches(t, subject, "upgrade-past-a-reader")
}

func simulate(t *testing.T, protocol string, cores int, settings ...string) *engine.Stats {
	t.Helper()
	rig.OnlySimulates(t)
	config := rig.Simulated(t, rig.Workload(t, "ycsb", append(settings, "row-bytes=8", "partitions=1", "ops=16")...), protocol, cores)
	config.Record = true
	e := rig.Open(t, config)
	stats := rig.Run(t, e, 3000)
	rig.Verify(t, e)
	return stats
}

func TestManyReadersCostNoMoreThanUnderNoWait(t *testing.T) {
	for _, cores := range []int{64, 224} {
		seconds := func(protocol string) float64 {
			return simulate(t, protocol, cores, "rows=100k", "write-share=0").Elapsed.Seconds()
		}
		rig.Near(t, "waitdie's share of nowait's throughput", seconds(nowait.Name)/seconds(waitdie.Name), 0.8, 1.2)
	}
}

func TestWoundWaitAbortsFarLessThanWaitDie(t *testing.T) {
	wounds, deaths := simulate(t, woundwait.Name, 32, "rows=1M"), simulate(t, waitdie.Name, 32, "rows=1M")
	rig.Near(t, "woundwait's aborts against waitdie's", float64(wounds.Aborts)/float64(deaths.Aborts), 0, 0.6)
}

// needsBlockers is a user's policy that relies on a Block listing somebody.
type needsBlockers struct{ lock.Locker }

func (*needsBlockers) Blocked(block *lock.Block) error {
	if len(block.Workers) == 0 {
		return errors.New("the Block lists nobody")
	}
	return core.ErrConflict
}

func TestAPlainPolicyIsAlwaysToldWhoIsInTheWay(t *testing.T) {
	config := rig.Simulated(t, rig.Workload(t, "ycsb", "rows=4", "ops=2", "partitions=1"), ordered.Name, 8)
	config.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		locks := lock.NewTable(env)
		return core.Instance{HeaderWords: 1, New: func(w core.Worker) core.Protocol {
			p := new(needsBlockers)
			p.Locker = locks.Locker(w, p)
			return p
		}}, nil
	}
	if stats := rig.Run(t, rig.Open(t, config), 3000); stats.Aborts == 0 {
		t.Error("the policy was never asked")
	}
}
