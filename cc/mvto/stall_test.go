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
	p.running.Store(p.now)
	return nil
}

// Read is the sound one, except that it takes a step at each link of a chain. A chain that has
// become a loop is then a hang that the kit can count, and not one for the watchdog.
func (p lateBound) Read(row core.Row) ([]byte, error) {
	if p.settled(row) > p.now {
		v := p.find(row.Word(older).Load())
		for v.written > p.now {
			p.running.Load()
			v = p.find(v.older)
		}
		return v.image, nil
	}
	return p.protocol.Read(row)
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
