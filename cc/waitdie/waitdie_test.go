package waitdie_test

import (
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/waitdie"
	"github.com/contend-db/contend/internal/policy"
	"github.com/contend-db/contend/internal/rig"
)

func TestConformance(t *testing.T) { cctest.Run(t, waitdie.Name) }
func BenchmarkYCSB(b *testing.B)   { cctest.BenchmarkYCSB(b, waitdie.Name) }
func BenchmarkTPCC(b *testing.B)   { cctest.BenchmarkTPCC(b, waitdie.Name) }

func TestTheOlderWaitsAndTheYoungerDies(t *testing.T) {
	if got := cctest.Play(t, waitdie.Name, "w0 | w0", 1, 0); !got[0].Waited || got[0].Aborts+got[1].Aborts != 0 {
		t.Errorf("the older asks: got %+v", got)
	}
	if got := cctest.Play(t, waitdie.Name, "w0 | w0", 0, 1); got[1].Waited || got[1].Aborts == 0 {
		t.Errorf("the younger asks: got %+v", got)
	}
}

// The second dies, and then meets the third, which began before that retry.
func TestARetryKeepsItsAgeSoNobodyStarves(t *testing.T) {
	if got := cctest.Play(t, waitdie.Name, "w0 | w0 | w0", 0, 1, 0, 2, 1); got[1].Aborts != 1 || !got[1].Waited {
		t.Errorf("got %+v, want the second to die once and then wait", got)
	}
}

func TestUpgradesFinish(t *testing.T) {
	if got := cctest.Play(t, waitdie.Name, "r0 w0 | r0 w0", 0, 1, 0, 1); got[0].Aborts != 0 || got[1].Aborts == 0 {
		t.Errorf("two readers upgrade: got %+v", got)
	}
	if got := cctest.Play(t, waitdie.Name, "w0 | r0 w0", 1, 0, 1); got[0].Aborts+got[1].Aborts != 0 || got[1].Place != 0 {
		t.Errorf("an upgrade past a waiter: got %+v", got)
	}
}

// The second is the holder, and the first waits for it. The third could share the lock.
func TestYoungerReadersDoNotKeepAWriterOut(t *testing.T) {
	if got := cctest.Play(t, waitdie.Name, "w0 | r0 r1 | r0", 1, 0, 2); got[2].Aborts == 0 || got[0].Place > got[2].Place {
		t.Errorf("got %+v, want the late reader to die and come after the writer", got)
	}
}

// With no back-off, the younger ones are back in the hot row's queue at once.
func TestTheOldestIsNotPassedForEver(t *testing.T) {
	rig.OnlySimulates(t)
	config := rig.Simulated(t, rig.Workload(t, "ycsb", "rows=100k", "partitions=1", "ops=16"), waitdie.Name, 32)
	var err error
	config.Policy, err = policy.New(rig.Options("backoff=none"))
	rig.Must(t, err)
	rig.Run(t, rig.Open(t, config), 2000)
}
