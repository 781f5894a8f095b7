// Package versions keeps the old versions of rows, for the multi-version protocols.
//
// A row holds its newest version. Older ones hang off a header word in a chain, newest first.
// Only attempts from before a version was replaced can reach it. So once those are done it is
// reused, without being unlinked.
//
// The package does not say what a timestamp is, beyond a number that grows.
package versions

import (
	"math"
	"sync/atomic"

	"github.com/contend-db/contend/core"
)

// A Version is an image that has been replaced. It does not change while anybody can reach it.
type Version struct {
	// Written and Replaced are the timestamps of its writer and of the next.
	Written, Replaced uint64
	// Note is for the protocol's own use.
	Note  uint64
	Image []byte

	name  uint64   // as a header word holds it: its worker, and its place there
	older uint64   // the name of the version before it
	next  *Version // in its worker's queue or stack
	// The simulator prices the fields and the image apart, since a walk of a chain reads only the fields.
	fields, image core.Memory
}

// A Store is all workers' versions.
type Store struct {
	// bounds has, by worker, a lower bound on the timestamp of its running attempt.
	bounds core.Words
	// horizon is a lower bound on the timestamp of every running and future attempt. Finding
	// it takes a look at every worker, so whoever does shares it.
	horizon  core.Word
	versions []atomic.Pointer[[]*Version]
}

const idle = math.MaxUint64

// NewStore makes the store for a run.
func NewStore(env core.Env) *Store {
	return &Store{
		bounds:   env.PaddedWords(env.Workers()).Named("the timestamps of running attempts"),
		horizon:  env.PaddedWords(1).Named("the horizon of old versions").At(0),
		versions: make([]atomic.Pointer[[]*Version], env.Workers()),
	}
}

// A Pool is one worker's versions.
type Pool struct {
	store   *Store
	worker  core.Worker
	running core.Word
	now     func() uint64

	all            []*Version
	oldest, newest *Version // the queue of those that may have readers
	free           *Version
	space          []byte // for images
	untilSweep     int
}

// Pool returns a worker's pool. now returns a lower bound on the timestamp of any attempt
// that has yet to call Enter.
func (s *Store) Pool(w core.Worker, now func() uint64) *Pool {
	p := &Pool{store: s, worker: w, running: s.bounds.At(w.ID()), now: now}
	p.Leave()
	return p
}

// Enter keeps every version that an attempt at or after a timestamp can see. It must come
// before the attempt picks its own, or that one's versions could be reused in between.
func (p *Pool) Enter(bound uint64) { p.running.Store(bound) }

// Leave ends an attempt.
func (p *Pool) Leave() { p.running.Store(idle) }

// Len is the number of versions that the pool has allocated.
func (p *Pool) Len() int { return len(p.all) }

// Settled returns the timestamp of a row's own version, once nobody is committing the row. It
// is for a protocol that keeps that in header word 0, and makes it odd during a commit.
// waitsFor is the Wait.For of the pauses.
func (p *Pool) Settled(row core.Row, waitsFor string) uint64 {
	for {
		if written := row.Word(writtenWord).Load(); written&locked == 0 {
			return written
		}
		p.worker.Pause(core.Wait{For: waitsFor, Row: row, Unbounded: true})
	}
}

// CopyNewest copies a row's own version to dst once it has [Pool.Settled], and returns dst.
// It returns no image if that version was written after a timestamp.
func (p *Pool) CopyNewest(row core.Row, dst []byte, timestamp uint64, waitsFor string) (image []byte, written uint64) {
	for {
		if written = p.Settled(row, waitsFor); written > timestamp {
			return nil, written
		}
		if row.CopyTo(dst); row.Word(writtenWord).Load() == written {
			return dst, written
		}
	}
}

// Push copies a row's image to the front of the chain whose head is in a header word. No other
// worker may be writing the row.
func (p *Pool) Push(row core.Row, chain core.Word, written, replaced, note uint64) *Version {
	v := p.take(len(row.Image()))
	v.Written, v.Replaced, v.Note, v.older = written, replaced, note, chain.Load()
	v.fields.Write(p.worker, core.CacheLine)
	v.image.Write(p.worker, len(v.Image))
	row.CopyTo(v.Image)
	chain.Store(v.name)
	return v
}

// AsOf returns the newest version of a chain that was written at or before a timestamp. The
// row's own must have been written after that.
func (p *Pool) AsOf(chain core.Word, timestamp uint64) *Version {
	v := p.find(chain.Load())
	for links := 1; v.Written > timestamp; links++ {
		if links%longChain == 0 {
			chain.Load() // a step, so that the kit can stop a walk which never ends
		}
		v = p.find(v.older)
	}
	v.image.Read(p.worker, len(v.Image))
	return v
}

const longChain = 64

func (p *Pool) find(name uint64) *Version {
	v := (*p.store.versions[name>>32].Load())[uint32(name)]
	v.fields.Read(p.worker, core.CacheLine)
	return v
}

// take returns a version to fill in.
func (p *Pool) take(size int) *Version {
	p.untilSweep--
	if p.untilSweep < 0 || p.free == nil {
		p.sweep()
	}
	v := p.free
	p.free, v.next = v.next, nil
	if p.oldest == nil {
		p.oldest = v
	} else {
		p.newest.next = v
	}
	p.newest = v
	if cap(v.Image) < size {
		// Allocate in bulk: versions pile up while a descheduled worker holds the horizon back.
		if len(p.space) < size {
			p.space = make([]byte, size*min(len(p.all), 1+1<<20/size))
		}
		v.Image, p.space = p.space[:size:size], p.space[size:]
	}
	v.Image = v.Image[:size]
	return v
}

// sweepEvery is in versions. Sweeping while some are free reuses those in the cache.
const sweepEvery = 256

// sweep frees what no attempt can reach, and grows a pool that is still short.
func (p *Pool) sweep() {
	s := p.store
	p.untilSweep = sweepEvery
	empty, freed := p.free == nil, p.release(s.horizon.Load())
	if freed < sweepEvery/2 {
		horizon := p.now() // first, for an attempt that enters after its bound has been read
		for worker := range s.bounds.Len() {
			horizon = min(horizon, s.bounds.At(worker).Load())
		}
		s.horizon.Store(horizon)
		freed += p.release(horizon)
	}
	if empty && freed < sweepEvery/2 {
		p.grow()
	}
}

func (p *Pool) release(horizon uint64) (freed int) {
	for v := p.oldest; v != nil && v.Replaced < horizon; v = p.oldest {
		p.oldest, v.next, p.free = v.next, p.free, v
		freed++
	}
	return freed
}

func (p *Pool) grow() {
	more := make([]Version, max(len(p.all)/4, sweepEvery/4))
	for i := range more {
		v := &more[i]
		v.name, v.next, p.free = uint64(p.worker.ID())<<32|uint64(len(p.all)), p.free, v
		p.all = append(p.all, v)
	}
	p.store.versions[p.worker.ID()].Store(new(p.all))
}

// Raise makes a word at least a timestamp.
func Raise(word core.Word, timestamp uint64) {
	for last := word.Load(); last < timestamp && !word.CompareAndSwap(last, timestamp); {
		last = word.Load()
	}
}
