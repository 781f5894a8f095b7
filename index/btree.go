package index

import (
	"sync"
	"sync/atomic"

	"github.com/google/btree"

	"github.com/contend-db/contend/internal/raw"
)

// trees is an ordered index: one B+tree for each key prefix in use, so that
// writers seldom share a latch.
//
// A hash table finds the tree of a prefix. The lowest prefixes are all that dense keys
// have, so those are in an array too. A B-tree of the prefixes takes a scan
// from one tree to the next. It is copied on write, so a scan reads it without a latch.
// No latch is held between calls, so nobody waits for a row while holding one.
type trees struct {
	bits     uint
	lowest   []atomic.Pointer[shard] // by prefix
	numbers  *hash                   // prefix -> its shard's number plus one
	pages    atomic.Pointer[[]*page]
	prefixes atomic.Pointer[btree.BTreeG[uint64]]
	_        [raw.Line]byte
	leaves   supply

	mu      sync.Mutex // held to add a shard, and guards the rest
	count   uint64
	emptied []uint64 // prefixes whose shards Delete has emptied since the last Trim
	spare   []uint64 // numbers of the shards that Trim has dropped
}

type page [32]shard

const (
	defaultShardBits = 16
	prefixDegree     = 16
	keyBits          = 63
)

func newTrees(keys int, shardBits uint) *trees {
	if shardBits == 0 {
		shardBits = defaultShardBits
	}
	t := &trees{bits: min(shardBits, keyBits), numbers: newHash(keys >> defaultShardBits)}
	t.lowest = make([]atomic.Pointer[shard], keys>>defaultShardBits+1)
	t.prefixes.Store(btree.NewOrderedG[uint64](prefixDegree))
	t.pages.Store(new([]*page))
	return t
}

func (t *trees) at(number uint64) *shard {
	number--
	return &(*t.pages.Load())[number/uint64(len(page{}))][number%uint64(len(page{}))]
}

// shard returns the shard of a prefix, or nil.
func (t *trees) shard(prefix uint64) *shard {
	if prefix < uint64(len(t.lowest)) {
		return t.lowest[prefix].Load()
	}
	return t.hashedShard(prefix)
}

func (t *trees) hashedShard(prefix uint64) *shard {
	if number := t.numbers.Get(prefix); number != 0 {
		return t.at(number)
	}
	return nil
}

func (t *trees) addShard(prefix uint64) *shard {
	t.mu.Lock()
	defer t.mu.Unlock()
	if s := t.shard(prefix); s != nil {
		return s
	}
	var number uint64
	if n := len(t.spare); n > 0 {
		number, t.spare = t.spare[n-1], t.spare[:n-1]
	} else {
		if t.count%uint64(len(page{})) == 0 {
			pages := append(*t.pages.Load(), new(page))
			t.pages.Store(&pages)
		}
		t.count++
		number = t.count
	}
	t.at(number).init(number, prefix<<t.bits, (prefix+1)<<t.bits-1, &t.leaves)
	prefixes := t.prefixes.Load().Clone()
	prefixes.ReplaceOrInsert(prefix)
	t.prefixes.Store(prefixes)
	t.numbers.Add(prefix, number)
	t.setLowest(prefix, t.at(number))
	return t.at(number)
}

func (t *trees) setLowest(prefix uint64, s *shard) {
	if prefix < uint64(len(t.lowest)) {
		t.lowest[prefix].Store(s)
	}
}

func (t *trees) Hint(key uint64) Hint {
	if s := t.shard(key >> t.bits); s != nil {
		return s.guess(key)
	}
	return Hint{&nowhere}
}

var nowhere slot

func (t *trees) Get(key uint64) uint64 {
	if s := t.shard(key >> t.bits); s != nil {
		return s.get(key)
	}
	return 0
}

func (t *trees) Add(key, ref uint64) uint64 {
	s := t.shard(key >> t.bits)
	if s == nil {
		s = t.addShard(key >> t.bits)
	}
	return s.add(key, ref, &t.leaves)
}

func (t *trees) Range(first, last uint64, out []Entry) []Entry {
	down := first > last
	lo, hi := min(first, last), max(first, last)
	for prefix, ok := first>>t.bits, true; ok && len(out) < cap(out); {
		if s := t.shard(prefix); s != nil {
			out = s.collect(first, last, out)
		}
		if prefix == last>>t.bits || len(out) == cap(out) {
			break
		}
		prefix, ok = t.neighbour(prefix, down)
		ok = ok && prefix >= lo>>t.bits && prefix <= hi>>t.bits
	}
	return out
}

// neighbour returns the nearest prefix in use below or above the given one.
func (t *trees) neighbour(prefix uint64, down bool) (next uint64, ok bool) {
	take := func(p uint64) bool {
		next, ok = p, true
		return false
	}
	if down {
		t.prefixes.Load().DescendLessOrEqual(prefix-1, take)
	} else {
		t.prefixes.Load().AscendGreaterOrEqual(prefix+1, take)
	}
	return next, ok
}

// Part names the key's shard. Threads may delete from different shards at once.
func (t *trees) Part(key uint64) uint64 { return key >> t.bits }

func (t *trees) Delete(key uint64) {
	prefix := key >> t.bits
	if s := t.shard(prefix); s != nil && s.remove(key, &t.leaves) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.emptied = append(t.emptied, prefix)
	}
}

func (t *trees) Each(visit func(key, ref uint64)) {
	t.prefixes.Load().Ascend(func(prefix uint64) bool {
		t.shard(prefix).each(visit)
		return true
	})
}

// Trim drops the shards that are still empty, and frees the nodes that have been replaced.
func (t *trees) Trim() {
	for _, prefix := range t.emptied {
		if s := t.shard(prefix); s != nil && s.empty() {
			t.leaves.release(s.number, s.last.leaf)
			t.numbers.Delete(prefix)
			t.setLowest(prefix, nil)
			t.prefixes.Load().Delete(prefix)
			t.spare = append(t.spare, s.number)
		}
	}
	t.emptied = t.emptied[:0]
	t.numbers.Trim()
	t.leaves.recycleNodes()
}

// Replenish prepares memory for coming adds.
func (t *trees) Replenish() { t.leaves.replenish() }

// Reserve makes memory ready for so many more keys. It needs a quiet point.
func (t *trees) Reserve(keys int) { t.leaves.reserve(t.BytesFor(keys)) }

// BytesFor returns the further memory that Reserve takes.
func (t *trees) BytesFor(keys int) int {
	return t.leaves.bytesFor(keys * BTree.EntryBytes() / slotBytes)
}

func (t *trees) Mapped() int64 { return t.numbers.Mapped() + t.leaves.arena.Mapped() }

func (t *trees) Close() {
	t.numbers.Close()
	t.leaves.arena.Close()
}
