package sim

import "github.com/contend-db/contend/internal/raw"

// Serial is the scheduler that runs each worker to its end in turn, with a clock
// that stands still. It makes a planner's output repeatable at no cost.
type Serial struct{}

// Parallel implements the engine's scheduler.
func (Serial) Parallel(workers int, job func(worker int), _ func()) {
	for worker := range workers {
		job(worker)
	}
}

// Step implements the engine's scheduler.
func (Serial) Step(raw.Step) {}

// Now implements the engine's scheduler.
func (Serial) Now() int64 { return 0 }

// Timed implements the engine's scheduler.
func (Serial) Timed() bool { return false }
