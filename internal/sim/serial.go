package sim

import "github.com/contend-db/contend/internal/step"

// Serial is the scheduler that runs each worker to its end in turn, with a clock
// that stands still. It makes a planner's output repeatable at no cost.
type Serial struct{}

// Parallel implements step.Scheduler.
func (Serial) Parallel(workers int, job func(worker int), _ func()) {
	for worker := range workers {
		job(worker)
	}
}

// Step implements step.Scheduler.
func (Serial) Step(step.Step) {}

// Now implements step.Scheduler.
func (Serial) Now() int64 { return 0 }

// Note implements step.Scheduler.
func (Serial) Note(step.Step) {}
