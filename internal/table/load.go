package table

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"sync/atomic"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/index"
	"github.com/contend-db/contend/internal/guard"
	"github.com/contend-db/contend/internal/raw"
	"github.com/contend-db/contend/internal/seed"
)

// Load fills the tables with a workload's starting data, on all threads.
func (s *Set) Load(ctx context.Context, w workload.Workload, runSeed uint64) error {
	if s.OnDemand > 0 {
		return nil
	}
	err := guard.Parallel(ctx, s.Schema.LoadParts, func() func(int) error {
		l := newLoader(s)
		source := new(rand.PCG)
		return func(part int) error {
			seed.Set(source, runSeed, seed.Loading, uint64(part))
			w.Load(part, rand.New(source), l.put)
			return l.flush()
		}
	})
	if err != nil {
		return fmt.Errorf("loading: %w", err)
	}
	return nil
}

// Restore fills the tables with the rows that read passes to put.
func (s *Set) Restore(read func(put func(core.Key, []byte) error) error) error {
	l := newLoader(s)
	err := read(func(key core.Key, payload []byte) error {
		if key.Table() >= len(s.Tables) || len(payload) != s.Tables[key.Table()].payloadBytes() {
			return fmt.Errorf("the store has a row of %d bytes in table %d, which the workload does not have", len(payload), key.Table())
		}
		copy(l.put(key), payload)
		return l.err
	})
	return cmp.Or(err, l.flush())
}

// EndLoading makes the tables ready for transactions.
func (s *Set) EndLoading() {
	for _, ix := range s.growing {
		ix.DeferGrowth()
	}
	s.Trim()
	for i := range s.Tables {
		s.Tables[i].loaded = s.Tables[i].slab.Rows()
	}
}

// A loader adds rows for one thread. It holds their index entries back until it has a
// few dozen, so that it can prefetch all their slots at once.
type loader struct {
	set     *Set
	cursors []raw.Cursor
	pending []index.Entry // by whole key, table included
	hints   raw.Hints
	err     error
}

func newLoader(s *Set) *loader {
	const padding = 2 // keeps the next loader's cursors off the last cache line
	return &loader{set: s, cursors: make([]raw.Cursor, len(s.Tables), len(s.Tables)+padding), pending: make([]index.Entry, 0, 64)}
}

// put makes a present row, and returns its payload.
func (l *loader) put(key core.Key) []byte {
	if len(l.pending) == cap(l.pending) {
		l.err = l.flush()
	}
	t := &l.set.Tables[key.Table()]
	ref := t.homes.Ref(key.ID())
	if key.ID() >= t.homes.Len {
		ref = t.slab.Alloc(&l.cursors[key.Table()])
	}
	if key.ID() >= t.unindexed {
		l.hints.Add(t.index.Hint(key.ID()).Addr())
		l.pending = append(l.pending, index.Entry{Key: uint64(key), Ref: ref})
	}
	image := t.Row(ref, key).Image()
	if atomic.SwapUint64(raw.Stamp(image), raw.Present) != 0 { // another thread may be loading the same home
		l.refuse(key)
		return make([]byte, t.payloadBytes())
	}
	return image[raw.StampSize:]
}

func (l *loader) refuse(key core.Key) {
	l.err = fmt.Errorf("row %s is loaded twice or is reserved", Describe(l.set.Schema, key))
}

func (l *loader) flush() error {
	l.hints.Issue()
	for _, entry := range l.pending {
		key := core.Key(entry.Key)
		t := &l.set.Tables[key.Table()]
		if t.Reserved(key.ID()) || t.index.Add(key.ID(), entry.Ref) != entry.Ref {
			l.refuse(key)
		}
	}
	l.pending = l.pending[:0]
	return l.err
}
