package platform

import (
	"sync"
	"sync/atomic"

	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/step"
)

// supervision is what the workers share with the goroutine that watches them.
type supervision struct {
	// watchdogPaused says that the leader is busy with something other than the protocol.
	watchdogPaused atomic.Bool
	_              [raw.Line]byte
	halted         atomic.Bool
	_              [raw.Line]byte

	failureMu sync.Mutex
	failure   error // the first
	abandoned bool  // a worker never came back, so its memory must stay
}

// halt makes every worker unwind. The first reason is the run's error.
func (s *supervision) halt(reason error) {
	s.failureMu.Lock()
	defer s.failureMu.Unlock()
	if s.failure == nil {
		s.failure = reason
	}
	s.halted.Store(true)
}

// Failure is the reason that the run was halted for, or nil.
func (s *supervision) Failure() error {
	s.failureMu.Lock()
	defer s.failureMu.Unlock()
	return s.failure
}

// Must halts the run on an error, and then does not return. Any worker may call it.
func (s *supervision) Must(err error) {
	if err != nil {
		s.halt(err)
		panic(step.Unwind{})
	}
}

// haltOnPanic halts the run for a recovered value, which can be of any type.
func (s *supervision) haltOnPanic(value any) {
	if _, unwinding := value.(step.Unwind); value != nil && !unwinding {
		s.halt(guard.PanicError(value))
	}
}

func (s *supervision) unwindIfHalted() {
	if s.halted.Load() {
		panic(step.Unwind{})
	}
}

// Abandoned reports whether a worker of a halted run never came back.
func (s *supervision) Abandoned() bool { return s.abandoned }
