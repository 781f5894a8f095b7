// Package history records what transactions read and replaced, and checks that
// the committed ones are serializable.
//
// It does not trust the protocol. Each write puts a unique version number in the
// stamp of the image, which the protocol carries along without knowing it. So the
// image that a later Read or Write gets back names its own writer. From those
// names the checker builds the dependency graph of Adya, Liskov and O'Neil
// ("Generalized Isolation Level Definitions", ICDE 2000), and looks for a cycle.
package history

import (
	"hash/crc32"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/raw"
)

// MaxAccesses is the most that one history holds.
const MaxAccesses = 100_000_000

// The memory that one access takes to record, and then to check.
const (
	RecordBytes = 32
	CheckBytes  = 40
)

// A stamp names a version. From the lowest bit up it has: present, open (its
// writer is still editing), the worker plus one, the write's place in that
// worker's log, and a tag that tells apart the attempts that used that place.
// A loaded row has no worker, and its digest in the upper half. The row of a key
// that has no other has the stamp zero.
type stamp uint64

const (
	open        = 2
	workerShift = 2
	placeShift  = workerShift + 12
	tagShift    = placeShift + 27 // MaxAccesses, and a round more
)

func stampOf(image []byte) stamp { return stamp(*raw.Stamp(image)) }
func (s stamp) worker() int      { return int(s>>workerShift&(1<<12-1)) - 1 }
func (s stamp) place() int       { return int(s >> placeShift & (1<<(tagShift-placeShift) - 1)) }
func (s stamp) tag() uint32      { return uint32(s >> tagShift) }

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// digest sums up an image apart from its version. It is zero for an absent row.
func digest(image []byte) uint32 {
	if *raw.Stamp(image)&raw.Present == 0 {
		return 0
	}
	return crc32.Checksum(image[raw.StampSize:], castagnoli) | 1
}

// StampLoaded marks an image as part of the starting data.
func StampLoaded(image []byte) { *raw.Stamp(image) = uint64(digest(image))<<32 | raw.Present }

// A sight is an image as somebody saw it.
type sight struct {
	key    core.Key
	stamp  stamp
	digest uint32
}

type write struct {
	key      core.Key
	replaced stamp
	before   uint32 // the digest of what it replaced
	after    uint32
	txn      int32 // in its log
	next     node  // the transaction that replaced it, once the checker knows
}

type scan struct {
	first, last core.Key
	passed      int // where its keys end in Log.passed
}

type txn struct {
	position             int64
	reads, writes, scans int32 // where its records end
	round                int32
	tag                  uint32
	procedure            int16
	rolledBack           bool
}

// A History is the record of one run.
type History struct {
	logs  []*Log
	round int32
	// graves lists the versions that reclaimed rows had. A row made afresh for
	// such a key has the stamp zero, and stands for the version buried last.
	graves map[core.Key][]grave
}

type grave struct {
	round int32
	stamp stamp
}

// New returns an empty history.
func New(workers int) *History {
	h := &History{graves: map[core.Key][]grave{}}
	for id := range workers {
		h.logs = append(h.logs, &Log{history: h, worker: id})
	}
	return h
}

// Log returns a worker's log.
func (h *History) Log(worker int) *Log { return h.logs[worker] }

// Bury notes that the worker is reclaiming an absent row. It needs a quiet point.
func (l *Log) Bury(key core.Key, image []byte) {
	if s := stampOf(image); s != 0 {
		l.buried = append(l.buried, sight{key: key, stamp: s})
	}
}

// EndRound ends a quiet point, and returns the number of accesses so far.
func (h *History) EndRound() (accesses int) {
	for _, l := range h.logs {
		accesses += l.reads.n + l.writes.n
		for _, row := range l.buried {
			h.graves[row.key] = append(h.graves[row.key], grave{h.round, row.stamp})
		}
		l.buried = l.buried[:0]
	}
	h.round++
	return accesses
}

// A Log records one worker's attempts, and keeps those that reach an outcome.
type Log struct {
	history *History
	worker  int
	txns    list[txn]
	reads   list[sight]
	writes  list[write]
	scans   list[scan]
	passed  list[core.Key]
	buried  []sight // at this quiet point

	current txn
	held    [][]byte // the images of the attempt's reads
	edited  [][]byte // and of its writes
	_       [raw.Line]byte
}

// start returns the transaction before the i-th, where that one's records start.
func (l *Log) start(i int) txn {
	if i == 0 {
		return txn{}
	}
	return *l.txns.at(i - 1)
}

// Begin starts an attempt of the transaction at a position of the stream. It
// forgets the last attempt unless that was kept.
func (l *Log) Begin(position int64, procedure int) {
	l.forget()
	tag := (l.current.tag + 1) % (1 << (64 - tagShift))
	l.current = txn{position: position, procedure: int16(procedure), round: l.history.round, tag: tag}
}

func (l *Log) forget() {
	kept := l.start(l.txns.n)
	l.reads.n, l.writes.n, l.scans.n, l.passed.n = int(kept.reads), int(kept.writes), int(kept.scans), 0
	if l.scans.n > 0 {
		l.passed.n = l.scans.at(l.scans.n - 1).passed
	}
	l.held, l.edited = l.held[:0], l.edited[:0]
}

// Read records the image that the protocol returned for a read.
func (l *Log) Read(key core.Key, image []byte) {
	l.reads.add(sight{key, stampOf(image), digest(image)})
	l.held = append(l.held, image)
}

func (l *Log) version(place int) stamp {
	return stamp(l.current.tag)<<tagShift | stamp(place)<<placeShift | stamp(l.worker+1)<<workerShift
}

// Write records the image that the protocol returned for a write, and stamps it.
func (l *Log) Write(key core.Key, image []byte) {
	old := stampOf(image)
	own := l.version(l.writes.n)
	l.writes.add(write{key: key, replaced: old, before: digest(image), txn: int32(l.txns.n)})
	*raw.Stamp(image) = uint64(own | open | old&raw.Present)
	l.edited = append(l.edited, image)
}

// Scan records that the attempt found only these keys, ascending, in a range.
func (l *Log) Scan(first, last core.Key, passed []core.Key) {
	for _, key := range passed {
		l.passed.add(key)
	}
	l.scans.add(scan{first, last, l.passed.n})
}

// Seal finishes the attempt's images, before it tries to commit.
func (l *Log) Seal() {
	l.reread()
	first := l.writes.n - len(l.edited)
	for i, image := range l.edited {
		l.writes.at(first + i).after = digest(image)
		// If another has stamped it meanwhile, that dirty write must stay visible.
		if stampOf(image)&^raw.Present == l.version(first+i)|open {
			*raw.Stamp(image) &^= open
		}
	}
}

// reread records a second read of each image that changed under the attempt, as
// a procedure that kept the image would have seen it.
func (l *Log) reread() {
	first := l.reads.n - len(l.held)
	for i, image := range l.held {
		earlier, now := l.reads.at(first+i), stampOf(image)
		if own := now.worker() == l.worker && now.tag() == l.current.tag; now != earlier.stamp && !own {
			l.reads.add(sight{earlier.key, now, digest(image)})
		}
	}
	l.held = l.held[:0]
}

// Commit keeps the attempt.
func (l *Log) Commit() {
	l.current.reads, l.current.writes, l.current.scans = int32(l.reads.n), int32(l.writes.n), int32(l.scans.n)
	l.txns.add(l.current)
}

// Rollback keeps the attempt as one that only read. Its decision to give up must
// rest on a consistent state too.
func (l *Log) Rollback() {
	l.reread()
	first := l.writes.n - len(l.edited)
	for i := first; i < l.writes.n; i++ {
		w := l.writes.at(i)
		l.reads.add(sight{w.key, w.replaced, w.before})
	}
	l.writes.n, l.current.rolledBack = first, true
	l.Commit()
}
