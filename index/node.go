package index

import "sync/atomic"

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

// children is those of a node that is being made, with room for one too many.
type children struct {
	count  int
	inner  bool // they are nodes, and not leaves
	lows   [fanout + 1]uint64
	nodes  [fanout + 1]*node
	leaves [fanout + 1]leaf
}

func (c *children) copyFrom(n *node) {
	c.count, c.inner = n.len(), n.nodes != nil
	copy(c.lows[:], n.lows[:])
	copy(c.leaves[:], n.leaves)
	for i := range n.nodes {
		c.nodes[i] = n.nodes[i].Load()
	}
}

// insert puts a node or a leaf at place i.
func (c *children) insert(i int, low uint64, n *node, l leaf) {
	copy(c.lows[i+1:], c.lows[i:c.count])
	copy(c.nodes[i+1:], c.nodes[i:c.count])
	copy(c.leaves[i+1:], c.leaves[i:c.count])
	c.lows[i], c.nodes[i], c.leaves[i] = low, n, l
	c.count++
}

func (c *children) remove(i int) {
	copy(c.lows[i:], c.lows[i+1:c.count])
	copy(c.nodes[i:], c.nodes[i+1:c.count])
	copy(c.leaves[i:], c.leaves[i+1:c.count])
	c.count--
}

// node returns one with the children from up to to.
func (c *children) node(from, to int, p *pool) *node {
	n := p.takeNode(c.inner, to-from)
	for i := copy(n.lows[:], c.lows[from:to]); i < fanout; i++ {
		n.lows[i] = MaxKey + 1
	}
	copy(n.leaves, c.leaves[from:to])
	for i := range n.nodes {
		n.nodes[i].Store(c.nodes[from+i])
	}
	return n
}

// replace returns the node that takes the place of an old one, or two if the children do not fit in one.
func (c *children) replace(old *node, p *pool) (left, right *node) {
	defer p.retire(old)
	if c.count <= fanout {
		return c.node(0, c.count, p), nil
	}
	return c.node(0, fanout/2, p), c.node(fanout/2, c.count, p)
}

func (n *node) len() int { return len(n.nodes) + len(n.leaves) }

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
func (n *node) insert(low uint64, l leaf, p *pool) (left, right *node) {
	i := n.place(low)
	if n.nodes != nil {
		left, right = n.nodes[i].Load().insert(low, l, p)
		if right == nil {
			n.nodes[i].Store(left)
			return n, nil
		}
		low, l = right.lows[0], nil
	}
	var c children
	c.copyFrom(n)
	c.nodes[i] = left
	c.insert(i+1, low, right, l)
	return c.replace(n, p)
}

// remove takes out a key's leaf. It returns the node that replaces n, or nil if n has no
// other leaf.
func (n *node) remove(key uint64, p *pool) *node {
	i := n.place(key)
	if n.nodes != nil {
		if child := n.nodes[i].Load().remove(key, p); child != nil {
			n.nodes[i].Store(child)
			return n
		}
	}
	if n.len() == 1 {
		return nil
	}
	var c children
	c.copyFrom(n)
	c.remove(i)
	smaller, _ := c.replace(n, p)
	return smaller
}
