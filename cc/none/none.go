// Package none runs transactions with no concurrency control at all.
//
// It is unsafe, and exists as the ceiling: what the runtime, the index and the
// workload cost by themselves. It still keeps an undo log, because a procedure
// may roll back.
package none

import "github.com/contend-db/contend/core"

// Name is the protocol's registered name.
const Name = "none"

func init() {
	core.Register(core.Definition{
		Name:    Name,
		Summary: "no concurrency control: the ceiling for the others",
		Unsafe:  true,
		Setup: func(core.Env) (core.Instance, error) {
			return core.Instance{New: func(core.Worker) core.Protocol { return new(core.InPlace) }}, nil
		},
	})
}
