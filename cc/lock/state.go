package lock

import (
	"math/bits"

	"github.com/contend-db/contend/core"
)

// A state is a lock's header word. From the top it has the queued bit, the writer's number
// plus one, and the counts of the readers.
type state uint64

const (
	queuedBit   = 1 << 63
	readerBits  = 63 - core.WorkerBits
	readersMask = 1<<readerBits - 1
)

func writerState(worker int) state { return state(worker+1) << readerBits }

func (s state) queued() bool { return s&queuedBit != 0 }

func (s state) writer() (worker int, held bool) {
	field := int(s &^ queuedBit >> readerBits)
	return field - 1, field != 0
}

func (s state) withoutWriter() state { return s & (queuedBit | readersMask) }

// admitsReaders reports whether there is neither a writer nor a queue.
func (s state) admitsReaders() bool { return s <= readersMask }

// mayAdmitWaiter reports whether, after a reader has left, the first waiter might be granted:
// there is no writer, and at most one reader, which may be waiting to upgrade.
func (s state) mayAdmitWaiter() bool {
	_, written := s.writer()
	return !written && bits.OnesCount64(uint64(s&readersMask)) <= 1
}

// readers finds who the readers of a lock are, which a policy must know.
//
// With up to 51 workers each has a bit of its own in the word. With more, the workers form
// groups, and the word counts each group's readers. Every worker then also publishes the keys
// that it reads, in a small hash table that only it writes. To name the readers, a blocked
// writer looks in the tables of the groups whose count is not zero. So the cost falls on a
// conflict, and readers still share nothing but the lock's word.
//
// A slot that two of a worker's keys share matches every key. That can list a worker which
// is no reader, and so cause a needless abort, but it never misses one.
type readers struct {
	workers   int
	countBits int        // of each group, which has as many workers as that can count
	published core.Words // slotsPerWorker for each, if groups have more than one
}

const (
	slotBits       = 9
	slotsPerWorker = 1 << slotBits
	manyKeys       = 1<<64 - 1 // any other slot has a key plus one, or zero
)

// leastCountBits is raised by tests, so that a few workers form groups.
var leastCountBits = 1

func newReaders(env core.Env) readers {
	r := readers{workers: env.Workers(), countBits: leastCountBits}
	for readerBits/r.countBits*r.groupSize() < r.workers {
		r.countBits++
	}
	if r.grouped() {
		r.published = env.Words(r.workers * slotsPerWorker).Named("the keys that readers publish")
	}
	return r
}

func (r *readers) grouped() bool  { return r.countBits > 1 }
func (r *readers) groupSize() int { return 1<<r.countBits - 1 }

// groups is how many the word has room for. Worker w is in group w modulo that.
func (r *readers) groups() int { return readerBits / r.countBits }

// unit is what a worker adds to a lock's word to read.
func (r *readers) unit(worker int) state { return 1 << (worker % r.groups() * r.countBits) }

func (r *readers) slot(worker int, key core.Key) core.Word {
	return r.published.At(worker*slotsPerWorker + int(uint64(key)*0x9e3779b97f4a7c15>>(64-slotBits)))
}

// publish must come before the worker is counted in the key's lock. It is only for groups.
func (r *readers) publish(worker int, key core.Key) {
	if slot := r.slot(worker, key); !slot.CompareAndSwap(0, uint64(key)+1) {
		slot.Store(manyKeys)
	}
}

// unpublish takes back a publish. A shared slot stays so until the attempt ends.
func (r *readers) unpublish(worker int, key core.Key) {
	if r.grouped() {
		r.slot(worker, key).CompareAndSwap(uint64(key)+1, 0)
	}
}

// forget empties a key's slot, once the worker holds no lock at all.
func (r *readers) forget(worker int, key core.Key) { r.slot(worker, key).Store(0) }

// find appends the readers that a state counts, other than self.
func (r *readers) find(s state, key core.Key, self int, ids []int) []int {
	for counts := uint64(s & readersMask); counts != 0; {
		group := bits.TrailingZeros64(counts) / r.countBits
		counts &^= uint64(r.groupSize()) << (group * r.countBits)
		for worker := group; worker < r.workers; worker += r.groups() {
			if worker != self && (!r.grouped() || r.hasPublished(worker, key)) {
				ids = append(ids, worker)
			}
		}
	}
	return ids
}

func (r *readers) hasPublished(worker int, key core.Key) bool {
	slot := r.slot(worker, key).Load()
	return slot == uint64(key)+1 || slot == manyKeys
}
