package platform

import (
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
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
}

// newVirtual leaves TickInterval at zero, since a virtual millisecond can take long.
func newVirtual(t *Team) *virtual {
	v := &virtual{Team: t}
	if v.machine, _ = t.config.Scheduler.(machine); v.machine != nil {
		t.RoundAccesses = 1 << 22 // it keeps a record of each cache line
	}
	t.Hook = &step.Hook{Scheduler: t.config.Scheduler}
	t.Clock = meter.NewVirtualClock(t.config.Scheduler.Now, v.machine == nil)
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

func (v *virtual) tail(round func()) int64 {
	if v.machine != nil {
		return v.machine.Tail(round)
	}
	round()
	return 0
}

func (v *virtual) pause(w *Worker) {
	w.Stopwatch.Wait(func() { v.Hook.Step(step.Step{Op: step.Pause}) })
}

func (v *virtual) backOff(w *Worker, left int64, _ int) { v.sleep(w, left) }

func (v *virtual) sleep(_ *Worker, left int64) {
	v.Hook.Step(step.Step{Op: step.BackOff, Size: int(left)})
}

func (v *virtual) spins(n int) int {
	if v.machine == nil {
		return min(n, 1) // so that short schedules reach the slow path
	}
	v.machine.CountTurns(n)
	return n
}

func (v *virtual) watch(w *Worker, p core.Protocol, position func(*core.Txn) int64) core.Protocol {
	return &stepped{p, v.Hook, &w.Stopwatch, position}
}

// stepped announces each call of a protocol as a step.
type stepped struct {
	core.Protocol
	hook      *step.Hook
	stopwatch *meter.Stopwatch
	position  func(*core.Txn) int64
}

func (s *stepped) Begin(txn *core.Txn) error {
	s.announce(step.Step{Op: step.Begin, Key: uint64(s.position(txn))})
	return s.Protocol.Begin(txn)
}

func (s *stepped) Read(row core.Row) ([]byte, error) {
	s.announceAccess(step.Read, raw.Row(row))
	image, err := s.Protocol.Read(row)
	s.noteUse(raw.Row(row), image, false)
	return image, err
}

func (s *stepped) Write(row core.Row) ([]byte, error) {
	s.announceAccess(step.Write, raw.Row(row))
	image, err := s.Protocol.Write(row)
	s.noteUse(raw.Row(row), image, true)
	return image, err
}

func (s *stepped) Commit() error {
	s.hook.Step(step.Step{Op: step.Commit})
	return s.Protocol.Commit()
}

func (s *stepped) Abort() {
	s.hook.Step(step.Step{Op: step.Abort})
	s.Protocol.Abort()
}

// announce takes a step whose time is the runtime's, and not the protocol's.
func (s *stepped) announce(next step.Step) {
	previous := s.stopwatch.Switch(meter.Working)
	s.hook.Step(next)
	s.stopwatch.Switch(previous)
}

func (s *stepped) announceAccess(op step.Op, row raw.Row) {
	s.announce(step.Step{Op: op, Addr: row.Addr(), Size: row.Size(), Header: row.HeaderWords(), Key: row.ID})
}

// noteUse tells of the procedure's work on an image, which may be the row's own.
func (s *stepped) noteUse(row raw.Row, image []byte, writes bool) {
	if len(image) == 0 {
		return
	}
	previous, at := s.stopwatch.Switch(meter.Working), raw.Addr(&image[0])
	s.hook.Note(step.Step{Op: step.Use, Addr: at, Size: len(image), Writes: writes, InPlace: at == row.Addr()})
	s.stopwatch.Switch(previous)
}
