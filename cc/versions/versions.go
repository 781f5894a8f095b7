package mvto

import (
	"math"
	"sync/atomic"

	"github.com/contend-db/contend/core"
)

// A version is an image that has been replaced. Only transactions from before its
// replacement can reach it, so once those are done it is reused, without being
// unlinked.
type version struct {
	written, older uint64
	image          []byte

	name     uint64 // as a header word holds it: its worker, and its place there
	replaced uint64
	next     *version // in its worker's queue or stack
}

// A stock is all workers' versions.
type stock struct {
	// bounds has, by worker, a timestamp that its attempt is not before.
	bounds core.Words
	// horizon is one that no attempt is before, now or later. Finding it takes a look
	// at every worker, so whoever does shares it.
	horizon  core.Word
	versions []atomic.Pointer[[]*version]
}

const idle = math.MaxUint64

func newStock(env core.Env) *stock {
	return &stock{env.PaddedWords(env.Workers()), env.PaddedWords(1).At(0), make([]atomic.Pointer[[]*version], env.Workers())}
}

func (s *stock) find(name uint64) *version { return (*s.versions[name>>32].Load())[uint32(name)] }

// A pool is one worker's versions.
type pool struct {
	*stock
	worker  core.Worker
	running core.Word
	made    *int64

	all            []*version
	oldest, newest *version // the queue of those that may have readers
	free           *version
	space          []byte // for images
	untilSweep     int
}

func (s *stock) pool(w core.Worker) pool {
	p := pool{stock: s, worker: w, running: s.bounds.At(w.ID()), made: w.Counter(versionsMade)}
	p.running.Store(idle)
	return p
}

func (p *pool) clock() uint64 { return uint64(p.worker.Now()) << nowShift }

// retire returns a version to fill in, which is replaced at the given time.
func (p *pool) retire(now uint64, size int) *version {
	if p.untilSweep--; p.untilSweep < 0 || p.free == nil {
		p.sweep()
	}
	v := p.free
	p.free, v.next, v.replaced = v.next, nil, now
	if p.oldest == nil {
		p.oldest = v
	} else {
		p.newest.next = v
	}
	p.newest = v
	if cap(v.image) < size {
		// In bulk, since a worker that loses its thread makes versions pile up.
		if len(p.space) < size {
			p.space = make([]byte, size*min(len(p.all), 1+1<<20/size))
		}
		v.image, p.space = p.space[:size:size], p.space[size:]
	}
	v.image = v.image[:size]
	return v
}

// sweepEvery is in versions. Sweeping while some are free reuses those in the cache.
const sweepEvery = 256

// sweep frees what no attempt can reach, and grows a pool that is still short. An
// attempt that is not running yet will read the clock after this has.
func (p *pool) sweep() {
	p.untilSweep = sweepEvery
	empty, freed := p.free == nil, p.release(p.horizon.Load())
	if freed < sweepEvery/2 {
		horizon := p.clock()
		for worker := range p.bounds.Len() {
			horizon = min(horizon, p.bounds.At(worker).Load())
		}
		p.horizon.Store(horizon)
		freed += p.release(horizon)
	}
	if empty && freed < sweepEvery/2 {
		p.grow()
	}
}

func (p *pool) release(horizon uint64) (freed int) {
	for v := p.oldest; v != nil && v.replaced < horizon; v = p.oldest {
		p.oldest, v.next, p.free = v.next, p.free, v
		freed++
	}
	return freed
}

func (p *pool) grow() {
	more := make([]version, max(len(p.all)/4, sweepEvery/4))
	for i := range more {
		v := &more[i]
		v.name, v.next, p.free = uint64(p.worker.ID())<<32|uint64(len(p.all)), p.free, v
		p.all = append(p.all, v)
	}
	*p.made += int64(len(more))
	p.versions[p.worker.ID()].Store(new(p.all))
}
