package batch

import (
	"sync/atomic"

	"github.com/contend-db/contend/core"
)

// A phase is the one that is running, as the workers claim from it.
type phase struct {
	core.Phase
	number  int
	workers int
	// dealt says that worker i starts with queue i. No queue is kept so for a worker that may
	// have no thread.
	dealt bool
	next  core.Word // the first queue that nobody has
	teams teams
}

// A place is how far one worker has come in a phase.
type place struct {
	phase int
	first bool // it has claimed nothing yet
	// These are for teams.
	queue  int // that it is claiming from
	helped int // other teams, so far
}

func (p *phase) begin(planned core.Phase, workers int, oversubscribed bool) {
	p.Phase, p.number, p.workers, p.dealt = planned, p.number+1, workers, !oversubscribed && !planned.Teams
	*p.next.P = 0
	if p.dealt {
		*p.next.P = uint64(workers)
	}
}

// claimQueue takes a whole queue. After the first ones they go in order to whoever is free, as
// core.Phase promises, and that takes a shared counter.
func (p *phase) claimQueue(at *place, worker int, ahead bool) ([]int32, bool) {
	next := worker
	if !at.first || !p.dealt {
		// Near the end, a worker takes nothing ahead that an idle one could start sooner.
		left := len(p.Queues) - int(atomic.LoadUint64(p.next.P))
		if left <= 0 || ahead && left < 4*p.workers {
			return nil, false
		}
		next = int(p.next.Add(1)) - 1
	}
	at.first = false
	if next >= len(p.Queues) {
		return nil, false
	}
	return p.Queues[next], true
}
