package engine

import (
	"sync"
	"sync/atomic"

	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/raw"
)

// A run is halted by an error, a panic, a hang or Ctrl-C. Workers may then be anywhere,
// even inside a protocol's waiting loop. Each notices the halt at its next wait or tick,
// and leaves by a panic with raw.Unwind, which the engine recovers at the top.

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
func (e *Engine) halt(reason error) {
	e.failureMu.Lock()
	defer e.failureMu.Unlock()
	if e.failure == nil {
		e.failure = reason
	}
	e.halted.Store(true)
}

func (e *Engine) haltReason() error {
	e.failureMu.Lock()
	defer e.failureMu.Unlock()
	return e.failure
}

// must halts the run on an error, and then does not return.
func (e *Engine) must(err error) {
	if err != nil {
		e.halt(err)
		panic(raw.Unwind{})
	}
}

// haltOnPanic halts the run for a recovered value, which can be of any type.
func (e *Engine) haltOnPanic(value any) {
	if _, unwinding := value.(raw.Unwind); value != nil && !unwinding {
		e.halt(guard.PanicError(value))
	}
}

func (e *Engine) unwindIfHalted() {
	if e.halted.Load() {
		panic(raw.Unwind{})
	}
}

// quit leaves a halted run, and says what the worker was doing for the report of a hang.
func (w *worker) quit(doing string) {
	w.stuckAt.Store(&doing)
	panic(raw.Unwind{})
}
