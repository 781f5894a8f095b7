package engine

import (
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/meter"
	"github.com/contend-db/contend/internal/raw"
)

// stepped wraps a protocol when a scheduler runs the workers. It announces each call as a
// step. The scheduler may then switch to another worker, and virtual cores charge for it.
type stepped struct {
	core.Protocol
	w *worker
}

// work takes a step whose time is the runtime's or the procedure's, and not the protocol's.
func (s *stepped) work(step raw.Step) {
	previous := s.w.stopwatch.Switch(meter.Working)
	s.w.e.hook.Step(step)
	s.w.stopwatch.Switch(previous)
}

func (s *stepped) Begin(txn *core.Txn) error {
	s.work(raw.Step{Op: raw.OpBegin, Key: uint64(s.w.e.round.position(txn.Position))})
	return s.Protocol.Begin(txn)
}

func (s *stepped) Read(row core.Row) ([]byte, error) {
	s.announce(raw.OpRead, row)
	image, err := s.Protocol.Read(row)
	s.priceUse(row, image, false)
	return image, err
}

func (s *stepped) Write(row core.Row) ([]byte, error) {
	s.announce(raw.OpWrite, row)
	image, err := s.Protocol.Write(row)
	s.priceUse(row, image, true)
	return image, err
}

func (s *stepped) Commit() error {
	s.w.e.hook.Step(raw.Step{Op: raw.OpCommit})
	return s.Protocol.Commit()
}

func (s *stepped) Abort() {
	s.w.e.hook.Step(raw.Step{Op: raw.OpAbort})
	s.Protocol.Abort()
}

func (s *stepped) announce(op raw.Op, row core.Row) {
	s.work(raw.Step{Op: op, Addr: raw.Row(row).Addr(), Size: raw.Row(row).Size(), Header: s.w.e.tables.HeaderWords, Key: uint64(row.Key())})
}

// priceUse charges for the procedure's work on an image, which may be the row's own.
func (s *stepped) priceUse(row core.Row, image []byte, writes bool) {
	if len(image) == 0 {
		return
	}
	touch := raw.Step{Op: raw.OpTouch, Addr: raw.Addr(&image[0]), Writes: writes}
	inPlace := touch.Addr == raw.Row(row).Addr()
	if !s.w.e.simulated {
		if inPlace {
			s.w.e.hook.Note(touch)
		}
		return
	}
	if inPlace {
		s.work(touch)
	}
	s.work(raw.Step{Op: raw.OpUse, Size: len(image)})
}
