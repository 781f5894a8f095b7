package engine

import (
	"cmp"
	"fmt"

	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/topology"
)

// Pin says which CPU each worker is kept on.
type Pin int

// The ways to pin.
const (
	PinOff     Pin = iota // the system moves workers as it likes
	PinCores              // a socket's cores, then the next socket's, and then the hyper-threads
	PinThreads            // all hyper-threads of a core, then the next core
	PinAuto               // PinCores where the workers fit and no quota shares the CPUs out, and otherwise PinOff
)

var pins = map[string]Pin{"off": PinOff, "cores": PinCores, "threads": PinThreads, "auto": PinAuto}

// Order returns the CPUs in the order that workers take them.
func (p Pin) Order(cpus topology.Topology) topology.Topology {
	switch p {
	case PinThreads:
		return cpus.ThreadsFirst()
	case PinOff:
		return cpus.Spread()
	}
	return cpus.CoresFirst()
}

// Placement is where a real run's workers and tables were.
type Placement struct {
	// CPUs has each worker's. It is empty unless all workers were pinned.
	CPUs []int
	// Nodes lists the NUMA nodes that the tables were interleaved over. It is empty if the
	// machine has only one.
	Nodes []int
	// NotPinned and NotInterleaved say why that could not be done.
	NotPinned, NotInterleaved string
}

// Placement returns where the runs so far have been.
func (e *Engine) Placement() Placement { return e.placement }

// planPlacement picks CPUs for the workers, and the nodes of those CPUs for the tables. Any
// worker may touch any row, so interleaving gives all of them the same average distance to
// memory. Otherwise the tables would lie wherever the loading threads happened to run.
func planPlacement(cpus topology.Topology, sharedQuota float64, pin Pin, workers int, oversubscribed bool) (p Placement) {
	used := cpus
	switch {
	case pin == PinOff:
	case len(cpus) == 0:
		p.NotPinned = "the system does not describe its CPUs"
	case oversubscribed || workers > len(cpus):
		p.NotPinned = "there are more workers than cores"
	case pin == PinAuto && sharedQuota > 0:
		p.NotPinned = fmt.Sprintf("the process has a quota of %.4g CPUs and no CPU set to match, so others may use the same CPUs; --pin cores pins regardless", sharedQuota)
	default:
		used = pin.Order(cpus)[:workers]
		for _, cpu := range used {
			p.CPUs = append(p.CPUs, cpu.ID)
		}
	}
	if cpus.Shape().Nodes > 1 {
		p.Nodes = used.Nodes()
	}
	return p
}

// A virtualMachine is a scheduler that has CPUs to place the workers on.
type virtualMachine interface {
	Place(workers int, order func(topology.Topology) topology.Topology)
	// CountTurns says that some waiting loop gives up after so many turns.
	CountTurns(n int)
}

// place must come before the tables are made.
func (e *Engine) place() {
	if e.hook != nil {
		if machine, ok := e.config.Scheduler.(virtualMachine); ok {
			machine.Place(e.config.Workers, e.config.Policy.Pin.Order)
		}
		return
	}
	e.placement = planPlacement(topology.This(), topology.SharedQuota(), e.config.Policy.Pin, e.config.Workers, e.oversubscribed)
	if err := raw.Interleave(e.placement.Nodes); err != nil {
		e.placement.Nodes, e.placement.NotInterleaved = nil, err.Error()
	}
}

// startTeam starts the workers' goroutines, and pins them. The caller becomes worker 0, and
// must call stop. If any worker cannot be pinned, none is.
func (e *Engine) startTeam() (stop func()) {
	e.team = newTeam(len(e.workers), e.barrierSpins())
	unpins, errs := make([]func(), len(e.placement.CPUs)), make([]error, len(e.placement.CPUs))
	e.team.run(func(id int) {
		if id < len(unpins) {
			unpins[id], errs[id] = topology.Pin(e.placement.CPUs[id])
		}
	}, nil)
	unpin := func(id int) {
		if id < len(unpins) && unpins[id] != nil {
			unpins[id]()
			unpins[id] = nil
		}
	}
	if err := cmp.Or(errs...); err != nil {
		e.team.run(unpin, nil)
		e.placement.CPUs, e.placement.NotPinned = nil, err.Error()
	}
	return func() {
		e.team.run(unpin, nil)
		e.team.stop()
	}
}

// barrierSpins is how long a worker spins at a barrier before it sleeps.
func (e *Engine) barrierSpins() int {
	switch {
	case e.oversubscribed:
		return 0
	case e.epochs != nil:
		return 1 << 11 // the store's goroutines can use the thread
	}
	return 1 << 16 // about two milliseconds, which covers a planner's serial stages
}
