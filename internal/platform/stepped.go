package platform

import (
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// stepped announces each call of a protocol as a step. It also times the call, in place of
// meter.Stopwatch.Watch, since the step's own price is the runtime's and not the protocol's.
type stepped struct {
	protocol  core.Protocol
	hook      *step.Hook
	stopwatch *meter.Stopwatch
	position  func(*core.Txn) int64
	listener  Listener // or nil
}

// A Listener is a scheduler that wants to know more of a protocol's calls than their steps say.
type Listener interface {
	// Began follows the step of a Begin.
	Began(*core.Txn)
	// Returned follows a call that has returned an error.
	Returned(error)
}

func (s *stepped) returned(err error) error {
	if err != nil && s.listener != nil {
		s.listener.Returned(err)
	}
	return err
}

func (s *stepped) Begin(txn *core.Txn) error {
	s.hook.Step(step.Step{Op: step.Begin, Key: uint64(s.position(txn))})
	if s.listener != nil {
		s.listener.Began(txn)
	}
	previous := s.stopwatch.Switch(meter.Controlling)
	err := s.protocol.Begin(txn)
	s.stopwatch.Switch(previous)
	return s.returned(err)
}

func (s *stepped) Read(row core.Row) ([]byte, error) {
	s.announceAccess(step.Read, raw.Row(row))
	previous := s.stopwatch.Switch(meter.Controlling)
	image, err := s.protocol.Read(row)
	s.stopwatch.Switch(previous)
	s.noteUse(raw.Row(row), image, 0)
	return image, s.returned(err)
}

func (s *stepped) Write(row core.Row) ([]byte, error) {
	s.announceAccess(step.Write, raw.Row(row))
	previous := s.stopwatch.Switch(meter.Controlling)
	image, err := s.protocol.Write(row)
	s.stopwatch.Switch(previous)
	s.noteUse(raw.Row(row), image, step.Writes)
	return image, s.returned(err)
}

func (s *stepped) Commit() error {
	s.hook.Step(step.Step{Op: step.Commit})
	previous := s.stopwatch.Switch(meter.Controlling)
	err := s.protocol.Commit()
	s.stopwatch.Switch(previous)
	return s.returned(err)
}

func (s *stepped) Abort() {
	s.hook.Step(step.Step{Op: step.Abort})
	previous := s.stopwatch.Switch(meter.Controlling)
	s.protocol.Abort()
	s.stopwatch.Switch(previous)
}

func (s *stepped) announceAccess(op step.Op, row raw.Row) {
	s.hook.Step(step.Step{Op: op, Addr: row.Addr(), Size: row.Size(), Header: int32(row.HeaderWords()), Key: row.ID})
}

// noteUse tells of the procedure's work on an image, which may be the row's own.
func (s *stepped) noteUse(row raw.Row, image []byte, flags step.Flags) {
	if len(image) > 0 {
		at := raw.Addr(&image[0])
		s.hook.Note(step.Step{Op: step.Use, Flags: flags | step.InPlace.If(at == row.Addr()), Row: row.Number(), Header: int32(row.HeaderWords()), Addr: at, Size: len(image)})
	}
}

// Optional is a protocol's optional interfaces. Those that it lacks are nil.
type Optional struct {
	Validator core.Validator
	Finisher  core.Finisher
	Decider   core.Decider
}

// steppedOptional announces the calls of those.
type steppedOptional struct {
	*stepped
	own Optional
}

func (s *stepped) announceOptional(own Optional) (announced Optional) {
	all := steppedOptional{s, own}
	if own.Validator != nil {
		announced.Validator = all
	}
	if own.Finisher != nil {
		announced.Finisher = all
	}
	if own.Decider != nil {
		announced.Decider = all
	}
	return announced
}

func (s steppedOptional) Validate() error {
	s.hook.Step(step.Step{Op: step.Validate})
	return s.returned(s.own.Validator.Validate())
}

func (s steppedOptional) Finished(row core.Row) error {
	s.announceAccess(step.Finished, raw.Row(row))
	return s.returned(s.own.Finisher.Finished(row))
}

func (s steppedOptional) Decide(position int) error {
	s.hook.Step(step.Step{Op: step.Decide, Key: uint64(s.position(&core.Txn{Position: position}))})
	return s.returned(s.own.Decider.Decide(position))
}
