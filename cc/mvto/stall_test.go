package mvto

import (
	"testing"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/kit"
	"github.com/contend-db/contend/internal/kit/kittest"
	"github.com/contend-db/contend/internal/rig"
)

// lateBound reads the clock first, and publishes its bound afterwards.
type lateBound struct{ *protocol }

func (p lateBound) Begin(*core.Txn) error {
	p.now = max(p.clock(), p.now>>nowShift<<nowShift+1<<nowShift) | uint64(p.worker.ID())<<idShift
	p.pool.Enter(p.now)
	return nil
}

func TestTheKitStallsAWorkerInBeginUntilItsVersionIsReclaimed(t *testing.T) {
	rig.OnlySimulates(t)
	subject, err := kit.NewSubject(Name, nil)
	rig.Must(t, err)
	setup := subject.Protocol.Setup
	subject.Protocol.Setup = func(env core.Env) (core.Instance, error) {
		instance, err := setup(env)
		sound := instance.New
		instance.New = func(w core.Worker) core.Protocol { return lateBound{sound(w).(*protocol)} }
		return instance, err
	}
	kittest.Catches(t, subject, "stalls")
}
