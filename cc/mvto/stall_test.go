package mvto

import (
	"testing"

	"github.com/contend-db/contend/cc/strife"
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

// forgetful relies on the clock alone to move past a quiet point.
const forgetful = "mvto-forgetful"

func init() {
	core.Register(core.Definition{Name: forgetful, Counters: []string{oldReads, versionsMade}, Options: []core.Option{{Name: "queue", Default: "first"}},
		Setup: func(env core.Env) (core.Instance, error) {
			d, _ := core.Lookup(Name)
			instance, err := d.Setup(env)
			instance.QuietPoint = nil
			return instance, err
		}})
}

func TestNoAttemptReadsFromBeforeAQuietPointIfTheClockStandsStill(t *testing.T) {
	rig.OnlySimulates(t)
	for residual, passes := range map[string]bool{Name: true, forgetful: false} {
		subject, err := kit.NewSubject(strife.Name, []string{"strife.residual=" + residual, "strife.alpha=0.2", "strife.samples=0"})
		rig.Must(t, err)
		if _, err = kit.Run(t.Context(), kit.Config{Subject: subject, Seed: 1, Only: "stalls", NoStory: true}); (err == nil) != passes {
			t.Errorf("%s: got %v", residual, err)
		}
	}
}
