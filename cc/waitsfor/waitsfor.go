// Package waitsfor is two-phase locking with deadlock detection.
//
// A request that conflicts joins the lock's queue, publishes the workers that it
// waits for, and searches the graph of everyone's edges. If it finds a cycle, the
// transaction there that holds the fewest locks aborts. Each worker keeps its own edges.
// A request also aborts once it has waited for a millisecond, which thins out long chains of
// waits. All that is as in DL_DETECT of Yu et al., "Staring into the Abyss" (VLDB 2014).
//
// Every worker publishes before it searches, so the last of a cycle to publish
// sees all of it. An edge counts only while the request that it comes from still
// waits and the attempt that it points to still runs, so a reported cycle is real.
// The one exception, with over 51 workers, is a reader that the lock has mistaken for a
// holder. See lock.Block.
//
// Departures from DBx1000: a lock that nobody waits for is taken with no latch, and the search
// takes none either. A request searches when it queues or gains a blocker, where DBx1000 searches
// again and again while it waits. The search passes over the waiters ahead of a writer in its
// queue, since they wait for nobody that the writer does not.
package waitsfor

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/contend-db/contend/cc/lock"
	"github.com/contend-db/contend/core"
)

// Name is the protocol's registered name.
const Name = "waitsfor"

// A request looks at a lock only a few times before it queues, because a deadlock is found only once all its requests are queued.
const spins = 8

func init() {
	core.Register(core.Definition{
		Name:      Name,
		Summary:   "two-phase locking; waits in a queue, and breaks a cycle at its transaction with the fewest locks",
		Isolation: core.StrictSerializable,
		Options: []core.Option{{
			Name: "timeout", Kind: core.Int, Default: "1000", Max: 1e9, OmitDefault: true,
			Usage: "microseconds after which a wait aborts, as in DBx1000; 0 is never",
		}},
		Setup: setup,
	})
}

// A graph is the waits-for edges of all workers.
type graph struct {
	locks *lock.Table
	// waits has, for each worker, the words below. They are side by side so that a search
	// misses the cache once for each worker.
	waits []core.Words
	since []core.Words // by worker and by those others: their departures when the edge was made
	// Two workers may find one cycle at once. They take turns at the latch of its lowest
	// worker, so that the cycle has a single victim.
	latches core.Words
}

const (
	ticketWord = iota // zero unless the worker is waiting and the other words are complete
	keyWord           // of the row that it waits for, and coversBit
	locksWord         // how many it holds
	doomedWord        // the ticket of a request that another worker has made the victim
	edgeWords         // from here on, a bit for each worker that it waits for
)

// coversBit is lock.Block.Covers. No key has that bit.
const coversBit = 1 << 63

func (g *graph) word(worker, i int) core.Word  { return g.waits[worker].At(i) }
func (g *graph) ticket(worker int) core.Word   { return g.word(worker, ticketWord) }
func (g *graph) edges(worker, i int) core.Word { return g.word(worker, edgeWords+i) }

func setup(env core.Env) (core.Instance, error) {
	workers := env.Workers()
	g := &graph{locks: lock.NewTable(env), latches: env.PaddedWords(workers).Named("the deadlock detector's latches")}
	g.locks.SetSpins(env.Spins(spins))
	g.locks.SetTimeout(time.Duration(env.Options().Int("timeout")) * time.Microsecond)
	words := (workers + 63) / 64
	for range workers {
		g.waits = append(g.waits, env.Words(edgeWords+words).Named("the waits-for graph"))
		g.since = append(g.since, env.Words(workers).Named("the waits-for graph"))
	}
	return core.Instance{HeaderWords: 1, ReadsWriteHeader: true, New: func(w core.Worker) core.Protocol {
		p := &protocol{graph: g, worker: w, set: make([]uint64, words), keys: make([]uint64, workers), hasKey: make([]bool, workers)}
		p.Locker = g.locks.Locker(w, p)
		return p
	}}, nil
}

type protocol struct {
	lock.Locker
	*graph
	worker    core.Worker
	published uint64   // the ticket in the graph
	request   request  // that it is for
	set       []uint64 // of workers: first the blockers, then those searched
	keys      []uint64 // by worker, its keyWord, if hasKey says that this search has read it
	hasKey    []bool
	path      []node // the cycle that the search found
}

func (p *protocol) Commit() error {
	p.retract()
	return p.Locker.Commit()
}

func (p *protocol) Abort() {
	p.retract()
	p.Locker.Abort()
}

// retract takes this worker's edges out of the graph. That only spares others a look at them.
// They stopped counting when the request was granted, since that moved its ticket on.
func (p *protocol) retract() {
	if p.published != 0 {
		p.published = 0
		p.ticket(p.worker.ID()).Store(0)
	}
}

// A request is told from an attempt's others by its row, and the locks held before it.
type request struct {
	key  core.Key
	held int
}

type node struct {
	worker int
	ticket uint64
	next   int // the worker that it waits for
}

func (p *protocol) Blocked(block *lock.Block) error {
	self := p.worker.ID()
	if block.Ticket == 0 {
		return nil // not queued yet, so in nobody's way
	}
	// A doom that came after its request was granted must not fall on the next.
	request := request{block.Key, p.Held()}
	if p.published != 0 && request == p.request && p.word(self, doomedWord).Load() == p.published {
		return core.ErrDeadlock
	}
	p.request = request
	p.publish(block)
	for p.findCycle() {
		if p.breakCycle() {
			return core.ErrDeadlock
		}
	}
	return nil
}

func (p *protocol) publish(block *lock.Block) {
	self := p.worker.ID()
	p.retract()
	clear(p.set)
	for i, other := range block.Workers {
		p.since[self].At(other).Store(block.Departures[i])
		p.set[other/64] |= 1 << (other % 64)
	}
	for i, word := range p.set {
		p.edges(self, i).Store(word)
	}
	key := uint64(block.Key)
	if block.Covers {
		key |= coversBit
	}
	p.word(self, keyWord).Store(key)
	p.word(self, locksWord).Store(uint64(p.Held()))
	p.published = block.Ticket
	p.ticket(self).Store(block.Ticket)
}

// breakCycle dooms the victim of the cycle that was found, if that still stands. It reports
// whether the victim is this worker.
func (p *protocol) breakCycle() (isVictim bool) {
	lowest := slices.MinFunc(p.path, func(a, b node) int { return a.worker - b.worker })
	latch := p.latches.At(lowest.worker)
	for !latch.CompareAndSwap(0, 1) {
		p.worker.Pause(core.Wait{For: "the deadlock detector"})
	}
	defer latch.Store(0)
	victim := p.victim()
	if !p.pathStands() {
		return false
	}
	if victim.worker == p.worker.ID() {
		p.retract()
		return true
	}
	// The nudge moves the victim's ticket on, which takes its edges out of the graph.
	p.word(victim.worker, doomedWord).Store(victim.ticket)
	p.locks.Nudge(victim.worker)
	return false
}

// victim picks the transaction of the cycle with the fewest locks, or this one in a tie. It
// passes over one that is in the cycle only for being ahead in the same queue, since the
// cycle would close again without it.
func (p *protocol) victim() node {
	// The path runs backward, and ends with this worker.
	victim, fewest := p.path[len(p.path)-1], uint64(math.MaxUint64)
	for i, n := range slices.Backward(p.path) {
		waiter := p.path[(i+1)%len(p.path)]
		onlyAhead := sameRow(p.key(waiter.worker), p.key(n.worker))
		if locks := p.word(n.worker, locksWord).Load(); locks < fewest && !onlyAhead {
			victim, fewest = n, locks
		}
	}
	return victim
}

func (p *protocol) findCycle() bool {
	clear(p.set)
	clear(p.hasKey)
	p.path = p.path[:0]
	return p.leadsHome(node{worker: p.worker.ID(), ticket: p.published})
}

// key reads a worker's keyWord once in a search. A worker that changes it later searches
// afterwards, and sees this one's edges.
func (p *protocol) key(worker int) uint64 {
	if !p.hasKey[worker] {
		p.keys[worker], p.hasKey[worker] = p.word(worker, keyWord).Load(), true
	}
	return p.keys[worker]
}

func sameRow(a, b uint64) bool { return (a^b)&^coversBit == 0 }

// leadsHome searches depth first for a path from a request back to this worker. It gives up once
// this worker's own request has been granted.
func (p *protocol) leadsHome(n node) bool {
	self := p.worker.ID()
	if n.ticket != p.locks.Ticket(n.worker) || n.worker != self && p.locks.Ticket(self) != p.published {
		return false
	}
	key := p.key(n.worker)
	for i := range p.set {
		for word := p.edges(n.worker, i).Load(); word != 0; word &= word - 1 {
			bit := bits.TrailingZeros64(word)
			n.next = 64*i + bit
			if p.set[i]&(1<<bit) != 0 {
				continue
			}
			// Most edges lead to a waiter in the same queue, and past it to nobody new.
			if key&coversBit != 0 && n.next != self && sameRow(key, p.key(n.next)) {
				continue
			}
			next := node{worker: n.next, ticket: p.ticket(n.next).Load()}
			if next.ticket != 0 && !p.holds(n) {
				continue // another edge to that worker may still hold
			}
			p.set[i] |= 1 << bit
			if next.ticket != 0 && (n.next == self || p.leadsHome(next)) {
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
		if !p.holds(n) || p.ticket(n.worker).Load() != n.ticket || p.locks.Ticket(n.worker) != n.ticket {
			return false
		}
	}
	return true
}
