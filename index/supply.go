package index

import (
	"sync"
	"sync/atomic"

	"github.com/contend-db/contend/internal/raw"
)

// A supply hands out leaves from large pointer-free chunks.
//
// Leaves are taken by inserts, which hold row locks. So taking one should meet neither a
// busy latch nor a page fault. Shards draw on separate pools, and each pool holds a block
// of many leaves. A few more blocks lie ready with their pages touched. replenish renews
// those, and the runtime calls it between transactions.
type supply struct {
	arena raw.Arena
	pools [32]pool
	low   atomic.Bool // a block has been taken since the last replenish
	_     [raw.Line]byte

	mu    sync.Mutex // guards the rest
	chunk []slot     // what is left of the newest
	made  int        // slots in all chunks
	ready [][]slot
}

type pool struct {
	mu    sync.Mutex
	block []slot
	free  map[int][]leaf // by size
	spares
	_ [raw.Line]byte
}

const (
	largestChunk = 1 << 21 // slots
	largestBlock = 1 << 14
	readyBlocks  = 16
)

func (s *supply) pool(shard uint64) *pool { return &s.pools[shard%uint64(len(s.pools))] }

// take returns an empty leaf for the shard of that number.
func (s *supply) take(shard uint64, size int) (l leaf) {
	p := s.pool(shard)
	p.mu.Lock()
	defer p.mu.Unlock()
	if free := p.free[size]; len(free) > 0 {
		l, p.free[size] = free[len(free)-1], free[:len(free)-1]
		return l
	}
	if size > largeLeaf { // it would waste much of a block
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.carve(size)
	}
	if len(p.block) < size {
		p.block = s.takeBlock(size)
	}
	l, p.block = p.block[:size:size], p.block[size:]
	return l
}

// release takes back an empty leaf.
func (s *supply) release(shard uint64, l leaf) {
	p := s.pool(shard)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.free == nil {
		p.free = map[int][]leaf{}
	}
	p.free[len(l)] = append(p.free[len(l)], l)
}

func (s *supply) takeBlock(least int) (block []slot) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.low.Store(true)
	if n := len(s.ready); n > 0 {
		block, s.ready = s.ready[n-1], s.ready[:n-1]
		return block
	}
	return s.carve(max(s.blockSize(), least))
}

// blockSize keeps the blocks of a small index small.
func (s *supply) blockSize() int { return min(s.made/256, largestBlock) &^ (smallLeaf - 1) }

// carve cuts slots from the newest chunk. The caller holds mu.
func (s *supply) carve(size int) (slots []slot) {
	if len(s.chunk) < size {
		s.chunk = raw.Make[slot](&s.arena, min(s.made+size, largestChunk))
		s.made += len(s.chunk)
	}
	slots, s.chunk = s.chunk[:size:size], s.chunk[size:]
	return slots
}

// bytesFor returns the size of the coming chunks, as far as so many slots.
func (s *supply) bytesFor(slots int) int {
	more := 0
	for len(s.chunk)+more < slots {
		more += min(s.made+more+denseLeaf, largestChunk)
	}
	return more * slotBytes
}

// reserve touches this chunk, and so many bytes of the coming ones. It needs a quiet point.
func (s *supply) reserve(bytes int) {
	raw.TouchOnAllThreads(s.chunk)
	s.arena.Reserve(bytes)
}

// replenish makes blocks ready. It touches their pages without the latch, and before
// anybody else can have them.
func (s *supply) replenish() {
	if !s.low.Load() || !s.low.CompareAndSwap(true, false) {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.ready) < readyBlocks && s.blockSize() >= largeLeaf {
		block := s.carve(s.blockSize())
		s.mu.Unlock()
		raw.TouchPages(block)
		s.mu.Lock()
		s.ready = append(s.ready, block)
	}
}
