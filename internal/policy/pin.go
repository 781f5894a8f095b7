package policy

import "github.com/contend-db/contend/internal/topology"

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
