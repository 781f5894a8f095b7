package engine

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/raw"
)

// The uses of a run's seed. Each gets numbers of its own.
const (
	forLoading = iota + 1
	forGenerating
	forWorkers
)

// reseed points source at the n-th sequence for one use of the seed.
func reseed(source *rand.PCG, seed, use, n uint64) {
	mix := func(x uint64) uint64 {
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
		return x ^ x>>31
	}
	high := mix(seed + use*0x9e3779b97f4a7c15)
	source.Seed(high, mix(high+n))
}

// share runs parts 0 to n-1 on all threads, outside any run's clock. Each thread
// calls start once for the function that does a part.
func share(ctx context.Context, n int, start func() func(part int) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var next atomic.Int64
	work := func() {
		err := guard(func() error {
			do := start()
			for part := int(next.Add(1)) - 1; part < n && ctx.Err() == nil; part = int(next.Add(1)) - 1 {
				if err := do(part); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			cancel(err)
		}
	}
	var wg sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), n) - 1 {
		wg.Go(work)
	}
	work()
	wg.Wait()
	return context.Cause(ctx)
}

func (e *Engine) load(ctx context.Context) error {
	stream := e.config.Stream
	err := share(ctx, e.schema.LoadParts, func() func(int) error {
		l := newLoader(e)
		source := new(rand.PCG)
		return func(part int) error {
			reseed(source, stream.seed, forLoading, uint64(part))
			stream.workload.Load(part, rand.New(source), l.put)
			return l.flush()
		}
	})
	if err != nil {
		return fmt.Errorf("loading: %w", err)
	}
	return nil
}

// A loader adds rows for one thread. It holds entries back while their index
// slots are prefetched.
type loader struct {
	e       *Engine
	cursors []raw.Cursor
	pending []index.Entry // by whole key, table included
	hints   raw.Hints
	err     error
}

func newLoader(e *Engine) *loader {
	return &loader{e: e, cursors: make([]raw.Cursor, len(e.tables), len(e.tables)+2), pending: make([]index.Entry, 0, 64)}
}

func (l *loader) put(key core.Key) []byte {
	if len(l.pending) == cap(l.pending) {
		l.err = l.flush()
	}
	t := &l.e.tables[key.Table()]
	l.hints.Add(t.index.Hint(key.ID()).Addr())
	ref := t.slab.Alloc(&l.cursors[key.Table()])
	l.pending = append(l.pending, index.Entry{Key: uint64(key), Ref: ref})
	image := t.slab.Row(ref, 0).Image()
	*raw.Stamp(image) = raw.Present
	return image[raw.StampSize:]
}

func (l *loader) flush() error {
	l.hints.Issue()
	for _, entry := range l.pending {
		key := core.Key(entry.Key)
		t := &l.e.tables[key.Table()]
		if t.reserved(key.ID()) || t.index.Add(key.ID(), entry.Ref) != entry.Ref {
			l.err = fmt.Errorf("row %s is loaded twice or is reserved", describe(l.e.schema, key))
		}
	}
	l.pending = l.pending[:0]
	return l.err
}
