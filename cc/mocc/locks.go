package mocc

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/core"
)

// A state is a row's header word. From the lowest bit up it has the writer, the temperature, the
// number of readers, the last waiter plus one, and the version. The version is odd during an install.
type state uint64

const (
	writer     state = 1
	oneDegree  state = 1 << 1
	oneReader  state = oneDegree << 4
	oneWaiter  state = oneReader << core.WorkerBits
	installing state = oneWaiter << core.WorkerBits
	readerBits       = oneWaiter - oneReader
	tailBits         = installing - oneWaiter

	hottest = 15
)

func (s state) version() state   { return s &^ (installing - 1) }
func (s state) temperature() int { return int(s / oneDegree & hottest) }

// locks has an attempt's two lists, both in order of key. The exception is held after tryLock. It
// is then searched only for rows that it does not have.
type locks struct {
	worker core.Worker
	// By worker: whether it has come to the head of its queue, and the waiter behind it plus one.
	atHead, behind core.Words
	held           []lock // the paper's current lock list
	retrospective  []lock
}

type lock struct {
	row       core.Row
	exclusive bool
	installed bool // its release ends an install too
}

// find returns the place of a row in a list, or where it would go.
func find(list []lock, row core.Row) (int, bool) {
	if n := len(list); n == 0 || list[n-1].row.Key() < row.Key() {
		return n, false
	}
	return slices.BinarySearchFunc(list, row.Key(), func(l lock, key core.Key) int { return cmp.Compare(l.row.Key(), key) })
}

func (l *locks) listed(row core.Row) bool {
	_, found := find(l.retrospective, row)
	return found
}

func (l *locks) holdsExclusively(row core.Row) bool {
	at, found := find(l.held, row)
	return found && l.held[at].exclusive
}

// mostReleased is how many locks an attempt gives up for one that is free, as in CCBench.
const mostReleased = 100

// lock takes a row's lock in the canonical order: after releasing those above it, and after
// taking those below it in the retrospective list. It returns the lock's place in held.
func (l *locks) lock(row core.Row, exclusive bool) int {
	at, found := find(l.held, row)
	if found && (l.held[at].exclusive || !exclusive) {
		return at
	}
	if !found && len(l.held)-at > mostReleased && l.tryAcquire(row, exclusive) {
		l.held = slices.Insert(l.held, at, lock{row: row, exclusive: exclusive})
		return at
	}
	l.releaseFrom(at)
	to, isListed := find(l.retrospective, row)
	from := 0
	if at > 0 && to > 0 {
		from, found = find(l.retrospective, l.held[at-1].row)
		if found {
			from++
		}
	}
	for _, earlier := range l.retrospective[min(from, to):to] {
		l.acquire(earlier.row, earlier.exclusive)
	}
	l.acquire(row, exclusive || isListed && l.retrospective[to].exclusive)
	return len(l.held) - 1
}

// tryLock takes a free lock exclusively, in any order. Unless all succeed, the caller must release
// them before it waits for one.
func (l *locks) tryLock(row core.Row) bool {
	if !l.tryAcquire(row, true) {
		return false
	}
	l.held = append(l.held, lock{row: row, exclusive: true})
	return true
}

// tryAcquire never waits, so it is safe in any order.
func (l *locks) tryAcquire(row core.Row, exclusive bool) bool {
	word := row.Word(0)
	now := state(word.Load())
	add, free := now.admits(exclusive)
	return free && now&tailBits == 0 && word.CompareAndSwap(uint64(now), uint64(now+add))
}

// coolEvery is how many of a warm row's free locks it takes to cool it by a degree, on average.
const coolEvery = 256

// admits reports whether a lock's holders leave room for a request, and what that adds to the word.
func (s state) admits(exclusive bool) (state, bool) {
	if exclusive {
		return writer, s&(writer|readerBits) == 0
	}
	return oneReader, s&writer == 0
}

// acquire takes a lock that nobody is waiting for, or else joins its queue.
func (l *locks) acquire(row core.Row, exclusive bool) {
	l.held = append(l.held, lock{row: row, exclusive: exclusive})
	for word := row.Word(0); ; {
		now := state(word.Load())
		if add, free := now.admits(exclusive); free && now&tailBits == 0 {
			if now.temperature() > 0 && l.worker.Rand()%coolEvery == 0 {
				add -= oneDegree
			}
			if word.CompareAndSwap(uint64(now), uint64(now+add)) {
				return
			}
		} else if word.CompareAndSwap(uint64(now), uint64(now&^tailBits|l.asTail())) {
			l.wait(row, exclusive, int(now&tailBits/oneWaiter)-1)
			return
		}
	}
}

func (l *locks) asTail() state { return state(l.worker.ID()+1) * oneWaiter }

// wait is for a worker that has joined a queue behind another, or behind none if that is -1. As in
// an MCS lock each waiter spins on a word of its own. Only the one at the head watches the row.
func (l *locks) wait(row core.Row, exclusive bool, ahead int) {
	id, word := l.worker.ID(), row.Word(0)
	if ahead >= 0 {
		l.behind.At(ahead).Store(uint64(id) + 1)
		l.await(l.atHead.At(id), row)
	}
	for {
		now := state(word.Load())
		add, free := now.admits(exclusive)
		if !free {
			l.worker.Pause(core.Wait{For: "the lock", Row: row, Unbounded: true})
			continue
		}
		last := now&tailBits == l.asTail()
		if last {
			add -= l.asTail()
		}
		if !word.CompareAndSwap(uint64(now), uint64(now+add)) {
			continue
		}
		if !last {
			l.atHead.At(int(l.await(l.behind.At(id), row)) - 1).Store(1)
		}
		return
	}
}

// await returns a word's value once that is not zero, and clears it.
func (l *locks) await(word core.Word, row core.Row) uint64 {
	for {
		if value := word.Load(); value != 0 {
			word.Store(0)
			return value
		}
		l.worker.Pause(core.Wait{For: "its place in the lock's queue", Row: row, Unbounded: true})
	}
}

func (l *locks) releaseFrom(at int) {
	for _, h := range l.held[at:] {
		switch word := h.row.Word(0); {
		case h.installed:
			word.Add(int64(installing - writer))
		case h.exclusive:
			word.Add(-int64(writer))
		default:
			word.Add(-int64(oneReader))
		}
	}
	l.held = l.held[:at]
}

// warm raises a row's temperature t with the chance 1/2^t, so that t is about the logarithm of
// its failed validations.
func (l *locks) warm(row core.Row) {
	word := row.Word(0)
	if now := state(word.Load()); now.temperature() < hottest && l.worker.Rand()%(1<<now.temperature()) == 0 {
		word.CompareAndSwap(uint64(now), uint64(now+oneDegree))
	}
}
