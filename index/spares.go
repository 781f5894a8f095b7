package index

import "sync/atomic"

// Every split of a leaf replaces a node. Leaving the old ones to the collector would have it run
// beside the workers, so they are used again. A search may still be in a node that has been
// replaced. So that is first retired, and becomes a spare at the next quiet point.
type spares struct {
	retired []*node
	spare   [2][]*node // with leaves as their children, and with nodes
}

// mostRetired bounds what a pool keeps in a run that has no quiet points.
const mostRetired = 256

func kindOf(inner bool) int {
	if inner {
		return 1
	}
	return 0
}

// takeNode returns a node with room for so many children.
func (p *pool) takeNode(inner bool, children int) *node {
	n := p.takeSpare(inner)
	switch {
	case n == nil && inner:
		whole := new(struct {
			node
			room [fanout]atomic.Pointer[node]
		})
		n, whole.nodes = &whole.node, whole.room[:]
	case n == nil:
		whole := new(struct {
			node
			room [fanout]leaf
		})
		n, whole.leaves = &whole.node, whole.room[:]
	}
	if inner {
		n.nodes = n.nodes[:children]
	} else {
		n.leaves = n.leaves[:children]
	}
	return n
}

func (p *pool) takeSpare(inner bool) (n *node) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if spare := &p.spare[kindOf(inner)]; len(*spare) > 0 {
		n, *spare = (*spare)[len(*spare)-1], (*spare)[:len(*spare)-1]
	}
	return n
}

func (p *pool) retire(n *node) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.retired)+len(p.spare[kindOf(n.nodes != nil)]) < mostRetired {
		p.retired = append(p.retired, n)
	}
}

// recycleNodes needs a quiet point.
func (s *supply) recycleNodes() {
	for i := range s.pools {
		p := &s.pools[i]
		if len(p.retired) == 0 {
			continue
		}
		for _, n := range p.retired {
			kind := kindOf(n.nodes != nil)
			p.spare[kind] = append(p.spare[kind], n)
		}
		p.retired = p.retired[:0]
	}
}
