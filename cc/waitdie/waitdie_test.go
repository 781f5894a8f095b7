package waitdie_test

import (
	"fmt"
	"testing"

	"github.com/contend-db/contend/cc/cctest"
	"github.com/contend-db/contend/cc/waitdie"
	"github.com/contend-db/contend/core"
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

// A veteran is wait-die in which every transaction starts as if it had died so many times.
type veteran struct {
	core.Protocol
	deaths int
}

func (v veteran) Begin(txn *core.Txn) error {
	aged := *txn
	aged.Attempt += v.deaths
	return v.Protocol.Begin(&aged)
}

func registerVeteran(deaths int) string {
	d, err := core.Lookup(waitdie.Name)
	if err != nil {
		panic(err)
	}
	setup := d.Setup
	d.Name = fmt.Sprint("waitdie-after-", deaths)
	d.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := setup(env)
		plain := instance.New
		instance.New = func(w core.Worker) core.Protocol { return veteran{plain(w), deaths} }
		return instance, err
	}
	core.Register(d)
	return d.Name
}

var after15Deaths, after16Deaths = registerVeteran(15), registerVeteran(16)

// The youngest holds the row, and the oldest is in its queue. Then the one between them asks.
// It may wait for that holder, so only its deaths can stop it from going ahead of the oldest.
func TestTheOldestIsNotPassedForEver(t *testing.T) {
	race := func(protocol string) (oldest, passer cctest.Outcome) {
		got := cctest.Play(t, protocol, "w0 | w0 | w0", 2, 0, 1)
		if !got[0].Waited || got[0].Aborts != 0 || got[2].Place != 0 {
			t.Fatalf("%s: got %+v, so the oldest did not wait behind the holder", protocol, got)
		}
		return got[0], got[1]
	}
	// This shows that the moves reach the race.
	if oldest, passer := race(after15Deaths); !passer.Waited || passer.Aborts != 0 || passer.Place > oldest.Place {
		t.Errorf("after 15 deaths: got %+v, want it to queue ahead of the oldest, %+v", passer, oldest)
	}
	if oldest, passer := race(after16Deaths); passer.Aborts == 0 || passer.Place < oldest.Place {
		t.Errorf("after 16 deaths: got %+v, want it to die again and come after the oldest, %+v", passer, oldest)
	}
}

// With no back-off, the younger ones are back in the hot row's queue at once.
func TestARunWithNoBackOffEnds(t *testing.T) {
	rig.OnlySimulates(t)
	config := rig.Simulated(t, rig.Workload(t, "ycsb", "rows=100k", "partitions=1", "ops=16"), waitdie.Name, 32)
	var err error
	config.Policy, err = policy.New(rig.Options("backoff=none"))
	rig.Must(t, err)
	rig.Run(t, rig.Open(t, config), 2000)
}
