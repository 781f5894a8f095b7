package index

import (
	"slices"
	"sync/atomic"
)

// A node is an inner node of a shard's B+tree. Its children are all nodes, or all leaves.
//
// Searches take no latch. So a node that has been published never changes, except that a
// child node may be swapped for a newer copy of itself. A split of a leaf, which is rare,
// copies the node above it.
//
// A node knows only the boundaries between its children. The keys at its two ends follow
// from the way down to it. So when a child is removed, its neighbour takes over its keys
// with no change further down. Nodes are never merged.
type node struct {
	// lows[i] is the first key of child i. lows[0] is not used in a search, and those past the
	// last child are above every key.
	lows   [fanout]uint64
	nodes  []atomic.Pointer[node]
	leaves []leaf
}

const fanout = 32

// A span is a leaf and the keys that belong in it. A shard's spans cover all its keys.
type span struct {
	low, high uint64
	leaf      leaf
}

// newNode returns a node with either nodes or leaves as its children.
func newNode(lows []uint64, nodes []*node, leaves []leaf) *node {
	n := &node{leaves: leaves}
	for i := copy(n.lows[:], lows); i < fanout; i++ {
		n.lows[i] = MaxKey + 1
	}
	if nodes != nil {
		n.nodes = make([]atomic.Pointer[node], len(nodes))
		for i, child := range nodes {
			n.nodes[i].Store(child)
		}
	}
	return n
}

func (n *node) len() int { return len(n.nodes) + len(n.leaves) }

// children returns copies of what newNode was given, with room for one more child.
func (n *node) children() (lows []uint64, nodes []*node, leaves []leaf) {
	lows = append(make([]uint64, 0, n.len()+1), n.lows[:n.len()]...)
	if n.nodes == nil {
		return lows, nil, append(make([]leaf, 0, n.len()+1), n.leaves...)
	}
	nodes = make([]*node, n.len(), n.len()+1)
	for i := range nodes {
		nodes[i] = n.nodes[i].Load()
	}
	return lows, nodes, nil
}

// place returns the child that a key belongs to. It is a binary search with no branch to
// mispredict, which lets the CPU overlap the searches for several keys.
func (n *node) place(key uint64) int {
	i := 16 & atLeast(key, n.lows[16])
	i += 8 & atLeast(key, n.lows[i+8])
	i += 4 & atLeast(key, n.lows[i+4])
	i += 2 & atLeast(key, n.lows[i+2])
	return i + 1&atLeast(key, n.lows[i+1])
}

// atLeast returns all ones if key is at least low, and otherwise zero.
func atLeast(key, low uint64) int { return ^int(int64(key-low) >> 63) }

// find returns a key's span, in a node that has the keys from low to high. It returns the
// span in parts, which the compiler keeps in registers.
func (n *node) find(key, low, high uint64) (_, _ uint64, _ leaf) {
	for {
		i := n.place(key)
		if i > 0 {
			low = n.lows[i]
		}
		if i+1 < fanout {
			high = min(high, n.lows[i+1]-1)
		}
		if n.nodes == nil {
			return low, high, n.leaves[i]
		}
		n = n.nodes[i].Load()
	}
}

// insert adds a leaf that takes over the keys from low to the end of their span. It returns
// the node that replaces n, which may be n itself. If there are too many children for one
// node, it also returns a second one.
func (n *node) insert(low uint64, l leaf) (left, right *node) {
	i := n.place(low)
	if n.nodes == nil {
		lows, _, leaves := n.children()
		return divide(slices.Insert(lows, i+1, low), nil, slices.Insert(leaves, i+1, l))
	}
	left, right = n.nodes[i].Load().insert(low, l)
	if right == nil {
		n.nodes[i].Store(left)
		return n, nil
	}
	lows, nodes, _ := n.children()
	nodes[i] = left
	return divide(slices.Insert(lows, i+1, right.lows[0]), slices.Insert(nodes, i+1, right), nil)
}

// divide is newNode, but makes two nodes if the children do not fit in one.
func divide(lows []uint64, nodes []*node, leaves []leaf) (left, right *node) {
	const half = fanout / 2
	switch {
	case len(lows) <= fanout:
		return newNode(lows, nodes, leaves), nil
	case nodes != nil:
		return newNode(lows[:half], nodes[:half], nil), newNode(lows[half:], nodes[half:], nil)
	}
	return newNode(lows[:half], nil, leaves[:half]), newNode(lows[half:], nil, leaves[half:])
}

// remove takes out a key's leaf. It returns the node that replaces n, or nil if n has no
// other leaf.
func (n *node) remove(key uint64) *node {
	i := n.place(key)
	if n.nodes != nil {
		if child := n.nodes[i].Load().remove(key); child != nil {
			n.nodes[i].Store(child)
			return n
		}
	}
	if n.len() == 1 {
		return nil
	}
	lows, nodes, leaves := n.children()
	if lows = slices.Delete(lows, i, i+1); nodes != nil {
		return newNode(lows, slices.Delete(nodes, i, i+1), nil)
	}
	return newNode(lows, nil, slices.Delete(leaves, i, i+1))
}
