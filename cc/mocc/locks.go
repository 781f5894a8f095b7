package mocc

import (
	"cmp"
	"slices"

	"github.com/contend-db/contend/core"
)

// A state is a row's header word. From the lowest bit up it has the writer, a waiting writer,
// the temperature, the number of readers, and the version. The version is odd during an install.
type state uint64

const (
	writer     state = 1
	wanted     state = 1 << 1
	oneDegree  state = 1 << 2
	oneReader  state = oneDegree << 4
	installing state = oneReader << 12
	readerBits       = installing - oneReader

	hottest = 15
)

func (s state) version() state   { return s &^ (installing - 1) }
func (s state) temperature() int { return int(s / oneDegree & hottest) }

// locks has an attempt's two lists, both in order of key.
type locks struct {
	worker        core.Worker
	held          []lock // the paper's current lock list
	retrospective []lock
}

type lock struct {
	row       core.Row
	exclusive bool
	installed bool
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

// lock takes a row's lock in the canonical order: after releasing those above it, and after
// taking those below it in the retrospective list.
func (l *locks) lock(row core.Row, exclusive bool) {
	at, found := find(l.held, row)
	if found && (l.held[at].exclusive || !exclusive) {
		return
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
}

// coolEvery is how many of a warm row's free locks it takes to cool it by a degree, on average.
const coolEvery = 256

func (l *locks) acquire(row core.Row, exclusive bool) {
	word := row.Word(0)
	for waited := false; ; {
		now := state(word.Load())
		next, blocked := now+oneReader, now&(writer|wanted) != 0
		if exclusive {
			next, blocked = now&^wanted|writer, now&(writer|readerBits) != 0
		}
		if blocked {
			if exclusive && now&wanted == 0 {
				word.CompareAndSwap(uint64(now), uint64(now|wanted))
			}
			waited = true
			l.worker.Pause(core.Wait{For: "the lock", Row: row})
			continue
		}
		if !waited && now.temperature() > 0 && l.worker.Rand()%coolEvery == 0 {
			next -= oneDegree
		}
		if word.CompareAndSwap(uint64(now), uint64(next)) {
			l.held = append(l.held, lock{row: row, exclusive: exclusive})
			return
		}
	}
}

// markInstalled has the release of a row's lock end its install too.
func (l *locks) markInstalled(row core.Row) {
	at, _ := find(l.held, row)
	l.held[at].installed = true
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
