package kit

import (
	"slices"
	"sync"

	"github.com/contend-db/contend/cc/lock"
	"github.com/contend-db/contend/core"
)

// waiting is wait-die or waits-for, with a word for each worker: its timestamp, or
// the place in edges, plus one, of those that it waits for.
type waiting struct {
	lock.Locker
	fault
	id             int
	words          core.Words
	edges          *edgeLists
	byAge, reading bool
}

// edgeLists holds every list of blockers so far.
type edgeLists struct {
	sync.Mutex
	lists [][]int
}

func (e *edgeLists) add(workers []int) uint64 {
	e.Lock()
	defer e.Unlock()
	e.lists = append(e.lists, slices.Clone(workers))
	return uint64(len(e.lists))
}

func (e *edgeLists) get(place uint64) []int {
	e.Lock()
	defer e.Unlock()
	if place == 0 {
		return nil
	}
	return e.lists[place-1]
}

func setupWaiting(f fault, env core.Env, byAge bool) (core.Instance, error) {
	locks, words, edges := lock.NewTable(env), env.PaddedWords(env.Workers()), new(edgeLists)
	return core.Instance{HeaderWords: 1, New: func(w core.Worker) core.Protocol {
		p := &waiting{fault: f, id: w.ID(), words: words, edges: edges, byAge: byAge}
		p.Locker = locks.Locker(w, p)
		return p
	}}, nil
}

func setupByAge(f fault, env core.Env) (core.Instance, error)     { return setupWaiting(f, env, true) }
func setupDetecting(f fault, env core.Env) (core.Instance, error) { return setupWaiting(f, env, false) }

func (p *waiting) Begin(txn *core.Txn) error {
	if p.byAge {
		p.words.At(p.id).Store(txn.Timestamp)
	}
	return nil
}

func (p *waiting) settled(image []byte, err error) ([]byte, error) {
	if p.reading = false; !p.byAge {
		p.words.At(p.id).Store(0)
	}
	return image, err
}

func (p *waiting) Read(row core.Row) ([]byte, error) {
	p.reading = true
	return p.settled(p.Locker.Read(row))
}

func (p *waiting) Write(row core.Row) ([]byte, error) { return p.settled(p.Locker.Write(row)) }

func (p *waiting) Blocked(block *lock.Block) error {
	var reached []int
	for _, other := range block.Workers {
		if p.byAge && (p.words.At(other).Load() < p.words.At(p.id).Load()) != (p.fault == reversedForReads && p.reading) {
			return core.ErrDied
		}
		if p.fault != missedEdge || !p.reading {
			reached = append(reached, other)
		}
	}
	if p.byAge {
		return nil
	}
	p.words.At(p.id).Store(p.edges.add(reached))
	for i := 0; i < len(reached); i++ {
		for _, next := range p.edges.get(p.words.At(reached[i]).Load()) {
			if !slices.Contains(reached, next) {
				reached = append(reached, next)
			}
		}
	}
	if slices.Contains(reached, p.id) {
		return core.ErrDeadlock
	}
	return nil
}
