package platform

import (
	"time"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/step"
	"github.com/contend-db/contend/internal/topology"
)

// virtual is the world in which a scheduler runs the workers, one step at a time.
type virtual struct {
	*Team
	// machine is nil unless the scheduler keeps virtual time. Any other is looking for bugs.
	machine machine
}

// A machine is a scheduler that has CPUs, and whose clock models real time.
type machine interface {
	Place(workers int, order func(topology.Topology) topology.Topology)
	// CountTurns says that some waiting loop gives up after so many turns.
	CountTurns(n int)
	Tail(round func()) int64
	// Account runs the window whose time is to be accounted for.
	Account(window func())
}

// newVirtual leaves TickInterval at zero, since a virtual millisecond can take long.
func newVirtual(t *Team) *virtual {
	v := &virtual{Team: t}
	if v.machine, _ = t.config.Scheduler.(machine); v.machine != nil {
		t.RoundAccesses = 1 << 22 // it keeps a record of each cache line
	}
	t.Hook = &step.Hook{Scheduler: t.config.Scheduler, Coarse: v.machine != nil}
	t.gambler, _ = t.config.Scheduler.(step.Gambler)
	t.Clock = meter.NewVirtualClock(t.config.Scheduler, v.machine == nil)
	return v
}

func (v *virtual) place() {
	if v.machine != nil {
		v.machine.Place(v.config.Workers, v.config.Pin.Order)
	}
}

func (*virtual) separate()          {}
func (*virtual) lead(leader func()) { leader() }
func (*virtual) mallocs() uint64    { return 0 }

func (v *virtual) run(chore bool) {
	if chore && v.machine == nil {
		for id := range v.workers {
			v.do(id)
		}
	} else {
		v.Hook.Parallel(len(v.workers), v.do, func() { v.halt(ErrHang) })
	}
	for id := 1; id < len(v.workers); id++ {
		v.gather(0, id)
	}
}

func (v *virtual) window(run func()) {
	if v.machine != nil {
		v.machine.Account(run)
	} else {
		run()
	}
}

func (v *virtual) tail(round func()) int64 {
	if v.machine != nil {
		return v.machine.Tail(round)
	}
	round()
	return 0
}

func (v *virtual) pause(w *Worker, unbounded bool, until time.Duration) {
	w.Stopwatch.Wait(func() {
		v.Hook.Step(step.Step{Op: step.Pause, Flags: step.Unbounded.If(unbounded), Key: uint64(until)})
	})
}

func (v *virtual) backOff(w *Worker, left int64, _ int) { v.sleep(w, left, 0) }

func (v *virtual) sleep(_ *Worker, left int64, why step.Flags) {
	v.Hook.Step(step.Step{Op: step.BackOff, Flags: why, Size: int(left)})
}

func (v *virtual) spins(n int) int {
	if v.machine == nil {
		return min(n, 1) // so that short schedules reach the slow path
	}
	v.machine.CountTurns(n)
	return n
}

func (v *virtual) watch(w *Worker, p core.Protocol, optional Optional, position func(*core.Txn) int64) (core.Protocol, Optional) {
	listener, _ := v.config.Scheduler.(Listener)
	s := &stepped{p, v.Hook, &w.Stopwatch, position, listener}
	if v.machine == nil {
		optional = s.announceOptional(optional)
	}
	return s, optional
}
