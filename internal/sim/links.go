package sim

import "github.com/contend-db/contend/internal/topology"

// Core-to-core latencies are measured on an idle machine. Under load, a request for a line in
// another socket's cache also waits for the links, and for the agent that keeps the line's
// directory. Requests that are queued for a hot line hold their places in both, and so hold
// up all the others.
//
// So the load is the number of such requests in flight for each socket, averaged over the last
// few microseconds. A transfer between sockets slows down with it, toward a ceiling.

// Links describes the links between the sockets. The zero value has them always idle.
type Links struct {
	// LoadedSocketTransfer is the ceiling, in nanoseconds.
	LoadedSocketTransfer float64 `toml:"loaded-socket-transfer,omitempty"`
	// HalfLoad is the load at which a transfer is half way from its idle time to the ceiling.
	HalfLoad float64 `toml:"half-load,omitempty"`
}

// loadLasts is the time that the load is averaged over, in nanoseconds. It is well over maxLead.
const loadLasts = 20_000

// A linkLoad is the load as of a time.
type linkLoad struct{ requests, at float64 }

// transferAt is the time to move a line so far, under the load at a time.
func (m *memory) transferAt(d topology.Distance, now float64) float64 {
	idle, load := m.model.transfer(d), &m.links
	if d != topology.OtherSocket || m.model.LoadedSocketTransfer <= idle {
		return idle
	}
	if now > load.at {
		load.requests *= loadLasts / (loadLasts + now - load.at)
		load.at = now
	}
	if load.requests == 0 {
		return idle
	}
	return idle + (m.model.LoadedSocketTransfer-idle)*load.requests/(load.requests+m.model.HalfLoad)
}

// loadLinks counts a request that was in flight between two sockets for so long.
func (m *memory) loadLinks(nanoseconds float64) {
	m.links.requests += nanoseconds / loadLasts / float64(m.sockets)
}
