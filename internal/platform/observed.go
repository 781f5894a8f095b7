package platform

import (
	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/observe"
)

// This file tells an observer what the workers do.

// Observe runs the window that an observer is to report on.
func (t *Team) Observe(window func()) {
	o := t.config.Observer
	if o == nil {
		window()
		return
	}
	o.Begin(t.Clock.Now())
	t.world.window(window)
	o.Ended = t.Clock.Now()
}

func (t *Team) observePhase(phase, stage string) {
	if o := t.config.Observer; o != nil {
		o.Phase, o.Stage = phase, stage
	}
}

// observeTask opens the span of the worker's part of a task, and returns what closes it.
func (w *Worker) observeTask() (end func()) {
	t := w.team
	span := w.Log.Open(observe.Phase, t.config.Observer.Phase, t.Clock.Now())
	if span != nil {
		span.Detail = t.config.Observer.Stage
	}
	w.Log.EndWait()
	return func() { span.Close(t.Clock.Now()) }
}

func (w *Worker) observePause(wait *core.Wait) {
	w.Log.Pause(wait, w.team.Clock.Now())
	w.team.world.pause(w, wait.Unbounded, wait.Until)
	w.Log.Paused(w.team.Clock.Now())
}
