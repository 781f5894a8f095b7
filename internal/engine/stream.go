package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/core/workload"
	"github.com/contend-db/contend/internal/raw"
)

// The pool is far larger than any CPU cache, so going round it warms nothing.
const (
	poolTxns     = 1 << 20
	poolAccesses = 20 << 20
)

// A Stream is a workload's seeded transactions, generated ahead of the clock into
// a pool. Runs may share one, one run at a time.
type Stream struct {
	workload workload.Workload
	schema   workload.Schema
	seed     uint64
	size     int     // of the pool, unless a batch needs more
	accesses float64 // per transaction, on average
	args     float64
	looped   bool // a finite workload starts again at its end; the pool holds one lap

	arena raw.Arena
	pool  []workload.Request
	base  int64 // the position of pool[0]

	abandoned bool // a worker that never came back may still read the pool
}

// NewStream checks a workload's schema and returns its stream for a seed. If no
// run will take more than so many transactions, txns saves generating more.
func NewStream(w workload.Workload, seed uint64, txns int64) (*Stream, error) {
	s := &Stream{workload: w, schema: w.Schema(), seed: seed}
	if err := checkSchema(&s.schema); err != nil {
		return nil, fmt.Errorf("the workload's schema: %w", err)
	}
	s.size = poolTxns
	if txns > 0 {
		s.size = int(min(txns, poolTxns))
	}
	if s.schema.Length > 0 {
		s.size = int(s.schema.Length)
	}
	// The transactions of a finite stream can differ widely in size, so all are counted.
	sample, enough := s.size, math.Inf(1)
	if s.schema.Length == 0 {
		sample, enough = min(s.size, 256), poolAccesses/64
	}
	g, taken := newGenerator(s), 0
	for ; taken < sample && s.accesses < enough; taken++ {
		if err := guard(func() error { return g.generate(int64(taken * (s.size / sample))) }); err != nil {
			return nil, err
		}
		s.accesses += float64(len(g.request.Accesses))
		s.args += float64(len(g.request.Args))
	}
	s.accesses, s.args = max(s.accesses/float64(taken), 1), s.args/float64(taken)
	if s.schema.Length == 0 {
		s.size = min(s.size, max(int(poolAccesses/s.accesses), 16))
	}
	return s, nil
}

// Loop makes a finite stream start again at its end, for ever. Call it before any run.
func (s *Stream) Loop() error {
	switch {
	case s.schema.Length == 0:
		return errors.New("the workload has no end, so there is nothing to replay")
	case s.schema.Fresh:
		return errors.New("the workload's transactions must not run twice")
	}
	s.looped, s.schema.Length, s.schema.Txns = true, 0, 0
	return nil
}

func checkSchema(s *workload.Schema) error {
	s.LoadParts, s.Partitions = max(s.LoadParts, 1), max(s.Partitions, 1)
	if len(s.Tables) == 0 || len(s.Tables) > core.MaxTables {
		return fmt.Errorf("it has %d tables, and needs 1 to %d", len(s.Tables), core.MaxTables)
	}
	if len(s.Procedures) == 0 {
		return errors.New("it has no procedure")
	}
	for _, t := range s.Tables {
		if t.Size < 0 || t.Size > workload.MaxSize || t.Rows < 0 || t.GroupBits > 56 || t.ShardBits > 56 {
			return fmt.Errorf("table %s needs a Size of 0 to %d, Rows of 0 or more, and GroupBits and ShardBits up to 56", t.Name, workload.MaxSize)
		}
	}
	return nil
}

// Schema returns the workload's schema.
func (s *Stream) Schema() *workload.Schema { return &s.schema }

// Describe names a row.
func (s *Stream) Describe(key core.Key) string { return describe(&s.schema, key) }

// Accesses is the average size of a transaction's declaration.
func (s *Stream) Accesses() float64 { return s.accesses }

// Close releases the pool. The stream makes it again if it is used again.
func (s *Stream) Close() {
	if !s.abandoned {
		s.pool = nil
		s.arena.Close()
	}
}

func (s *Stream) bytes(txns int) float64 {
	return float64(txns) * (8*(s.accesses+s.args) + float64(raw.SizeOf[workload.Request]()))
}

// poolSize leaves no transaction twice in one batch, unless the stream is looped.
func (e *Engine) poolSize() int {
	s := e.config.Stream
	if e.instance.Planner != nil && s.schema.Length == 0 && !s.looped {
		return max(s.size, e.config.Batch)
	}
	return s.size
}

// at returns the transaction at a position that the pool holds.
func (s *Stream) at(position int64) *workload.Request {
	return &s.pool[uint64(position-s.base)%uint64(len(s.pool))]
}

// holds returns how many transactions from position on the pool can supply.
func (s *Stream) holds(position int64, size int) int64 {
	switch {
	case len(s.pool) != size || position < s.base:
		return 0
	case s.schema.Fresh:
		return max(s.base+int64(size)-position, 0)
	}
	return 1 << 40
}

// fill generates a pool of the given size from position on.
func (s *Stream) fill(ctx context.Context, position int64, size int) error {
	s.Close()
	s.base = position
	pool := make([]workload.Request, size)
	part := max(int(1<<14/s.accesses), 1)
	err := share(ctx, (size+part-1)/part, func() func(int) error {
		g := newGenerator(s)
		accesses := carver[core.Access]{arena: &s.arena, block: int(s.accesses * float64(size) / 16)}
		args := carver[uint64]{arena: &s.arena, block: int(s.args * float64(size) / 16)}
		return func(n int) error {
			for i := n * part; i < min((n+1)*part, size); i++ {
				if err := g.generate(s.base + int64(i)); err != nil {
					return err
				}
				pool[i] = g.request
				pool[i].Accesses, pool[i].Args = accesses.keep(g.request.Accesses), args.keep(g.request.Args)
			}
			return nil
		}
	})
	if err == nil {
		s.pool = pool
	}
	return err
}

// Each visits the first n transactions that a run would measure.
func (s *Stream) Each(n int64, visit func(*workload.Request) error) error {
	g := newGenerator(s)
	return guard(func() error {
		for position := range n {
			if !s.schema.Fresh {
				position %= int64(s.size)
			}
			if err := g.generate(position); err != nil {
				return err
			}
			if err := visit(&g.request); err != nil {
				return err
			}
		}
		return nil
	})
}

type generator struct {
	stream  *Stream
	source  rand.PCG
	rng     *rand.Rand
	keys    keyMap
	request workload.Request
	_       [raw.Line]byte
}

func newGenerator(s *Stream) *generator {
	g := &generator{stream: s}
	g.rng = rand.New(&g.source)
	return g
}

func (g *generator) generate(position int64) error {
	s, req := g.stream, &g.request
	if s.looped {
		position %= int64(s.size)
	}
	reseed(&g.source, s.seed, forGenerating, uint64(position))
	*req = workload.Request{Args: req.Args[:0], Accesses: req.Accesses[:0]}
	s.workload.Generate(position, g.rng, req)
	if req.Procedure < 0 || req.Procedure >= len(s.schema.Procedures) {
		return fmt.Errorf("transaction %d names procedure %d, which the schema does not have", position, req.Procedure)
	}
	for _, a := range req.Accesses {
		if a.Key().Table() >= len(s.schema.Tables) {
			return fmt.Errorf("transaction %d declares a row of table %d, which the schema does not have", position, a.Key().Table())
		}
	}
	req.Accesses = g.keys.normalize(&s.schema, req.Accesses)
	return nil
}

// A carver packs copies of small slices into large pointer-free blocks.
type carver[T ~uint64] struct {
	arena *raw.Arena
	block int
	rest  []T
}

func (c *carver[T]) keep(values []T) []T {
	n := len(values)
	if n > len(c.rest) {
		c.rest = raw.Make[T](c.arena, max(c.block, n))
	}
	kept := c.rest[:n:n]
	c.rest = c.rest[n:]
	copy(kept, values)
	return kept
}
