// Package waitsfor is two-phase locking with deadlock detection.
//
// A request that conflicts joins the lock's queue, publishes the workers that it
// waits for, and searches the graph of everyone's edges. The request that closes
// a cycle aborts. There is no timeout. Each worker keeps its own edges, as in
// DL_DETECT of Yu et al., "Staring into the Abyss" (VLDB 2014).
//
// Every worker publishes before it searches, so the last of a cycle to publish
// sees all of it. An edge counts only while the request that it comes from still
// waits and the attempt that it points to still runs, so a reported cycle is real.
package waitsfor

import (
	"math/bits"

	"github.com/contend-db/contend/cc/lock"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "waitsfor"

func init() {
	core.Register(core.Definition{
		Name:    Name,
		Summary: "two-phase locking; waits in a queue, and aborts the request that closes a cycle",
		Setup:   setup,
	})
}

// A graph is the waits-for edges of all workers.
type graph struct {
	locks   *lock.Table
	tickets core.Words   // by worker; zero while its edges are being rewritten
	edges   []core.Words // by worker, a bit for each worker that it waits for
	since   []core.Words // by worker and by those others: their departures when the edge was made
	verdict core.Word    // a latch that gives each cycle a single victim
}

func setup(env core.Env) (core.Instance, error) {
	workers := env.Workers()
	g := &graph{locks: lock.NewTable(env), tickets: env.PaddedWords(workers), verdict: env.PaddedWords(1).At(0)}
	words := (workers + 63) / 64
	for range workers {
		g.edges, g.since = append(g.edges, env.Words(words)), append(g.since, env.Words(workers))
	}
	return core.Instance{HeaderWords: 1, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
		p := &protocol{graph: g, worker: w, set: make([]uint64, words)}
		p.Locker = g.locks.Locker(w, p)
		return p
	}}, nil
}

type protocol struct {
	lock.Locker
	*graph
	worker core.Worker
	set    []uint64 // of workers: first the blockers, then those searched
	path   []node   // the cycle that the search found
}

type node struct {
	worker int
	ticket uint64
	next   int // the worker that it waits for
}

func (p *protocol) Blocked(block *lock.Block) error {
	if block.Ticket == 0 {
		return nil // not queued yet, so in nobody's way
	}
	own := p.tickets.At(p.worker.ID())
	own.Store(0)
	clear(p.set)
	for i, other := range block.Workers {
		p.since[p.worker.ID()].At(other).Store(block.Departures[i])
		p.set[other/64] |= 1 << (other % 64)
	}
	for i, word := range p.set {
		p.edges[p.worker.ID()].At(i).Store(word)
	}
	own.Store(block.Ticket)

	for p.findCycle() {
		for !p.verdict.CompareAndSwap(0, 1) {
			p.worker.Pause(core.Wait{For: "the deadlock detector"})
		}
		deadlocked := p.pathStands()
		if deadlocked {
			own.Store(0)
		}
		p.verdict.Store(0)
		if deadlocked {
			return core.ErrDeadlock
		}
	}
	return nil
}

func (p *protocol) findCycle() bool {
	clear(p.set)
	p.path = p.path[:0]
	return p.leadsHome(p.worker.ID())
}

// leadsHome searches depth first for a path from a worker back to this one.
func (p *protocol) leadsHome(from int) bool {
	n := node{worker: from, ticket: p.tickets.At(from).Load()}
	if n.ticket == 0 || n.ticket != p.locks.Ticket(from) {
		return false
	}
	for i := range p.set {
		for word := p.edges[from].At(i).Load(); word != 0; word &= word - 1 {
			bit := bits.TrailingZeros64(word)
			if n.next = 64*i + bit; p.set[i]&(1<<bit) != 0 || !p.holds(n) {
				continue
			}
			if p.set[i] |= 1 << bit; n.next == p.worker.ID() || p.leadsHome(n.next) {
				p.path = append(p.path, n)
				return true
			}
		}
	}
	return false
}

// holds reports whether the attempt that an edge points to is still there.
func (p *protocol) holds(n node) bool {
	return p.since[n.worker].At(n.next).Load() == p.locks.Departures(n.next)
}

// pathStands looks at the path a second time. Tickets and departures never repeat,
// so if none has changed, all its edges existed at one moment.
func (p *protocol) pathStands() bool {
	for _, n := range p.path {
		if !p.holds(n) || p.tickets.At(n.worker).Load() != n.ticket || p.locks.Ticket(n.worker) != n.ticket {
			return false
		}
	}
	return true
}
