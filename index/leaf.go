package index

// A leaf is a sorted run of slots, filled from the front. It changes only under
// its shard's latch, but can be searched without it: a key that is found is
// right, and one that is not may have been on the move.
//
// That rests on two rules. A slot's tag is emptied while its reference changes.
// And between quiet points the keys that one slot holds only ever fall, so a tag
// that is the same before and after a read of the reference never changed.
type leaf []slot

// A leaf's size is a power of two. Keys that arrive in order get ever larger
// leaves, which keep the tree above them in the cache.
const (
	smallLeaf = 32
	largeLeaf = 512
	denseLeaf = 8192 // for keys with no gap since the start of their shard
)

func (at *slot) set(tag, ref uint64) {
	if at.tag.Load() != empty {
		at.tag.Store(empty)
	}
	at.ref.Store(ref)
	at.tag.Store(tag)
}

func (at *slot) entry() Entry { return Entry{at.tag.Load() - 1, at.ref.Load()} }

// search returns the place of the first key that is not below key. An empty slot
// counts as above every key.
func (l leaf) search(key uint64) int {
	i := 0
	for step := len(l) / 2; step > 0; step /= 2 {
		if l[i+step-1].tag.Load()-1 < key {
			i += step
		}
	}
	if l[i].tag.Load()-1 < key {
		i++
	}
	return i
}

// searchFrom is search for a key that is probably at place i, as when keys come in order.
func (l leaf) searchFrom(i int, key uint64) int {
	if i > 0 && i < len(l) && l[i-1].tag.Load()-1 < key && key <= l[i].tag.Load()-1 {
		return i
	}
	return l.search(key)
}

// appendUp appends the entries from lo up to hi, until out is at its capacity.
func (l leaf) appendUp(out []Entry, lo, hi uint64) []Entry {
	for i := l.search(lo); i < len(l) && len(out) < cap(out); i++ {
		entry := l[i].entry()
		if entry.Key > hi { // as an empty slot's is
			break
		}
		out = append(out, entry)
	}
	return out
}

// appendDown is appendUp from hi down to lo.
func (l leaf) appendDown(out []Entry, hi, lo uint64) []Entry {
	for i := l.search(hi+1) - 1; i >= 0 && len(out) < cap(out); i-- {
		entry := l[i].entry()
		if entry.Key < lo {
			break
		}
		out = append(out, entry)
	}
	return out
}

// at returns the key's reference if it is at place i, which may be the end.
func (l leaf) at(i int, key uint64) uint64 { return Hint{&l[min(i, len(l)-1)]}.Get(key) }

func (l leaf) get(key uint64) uint64 { return l.at(l.search(key), key) }

func (l leaf) empty() bool { return l[0].tag.Load() == empty }
func (l leaf) full() bool  { return l[len(l)-1].tag.Load() != empty }

// insert puts an entry at place i of a leaf that is not full.
func (l leaf) insert(i int, key, ref uint64) {
	end := i
	for l[end].tag.Load() != empty {
		end++
	}
	for ; end > i; end-- {
		l[end].set(l[end-1].tag.Load(), l[end-1].ref.Load())
	}
	l[i].set(key+1, ref)
}

// remove takes out the entry at place i. It needs a quiet point.
func (l leaf) remove(i int) {
	copy(l[i:], l[i+1:])
	l[len(l)-1] = slot{}
}
