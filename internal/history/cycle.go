package history

import (
	"slices"

	"github.com/contend-db/contend/core"
)

// A graph lists each node's successors: those of t are to[start[t]:start[t+1]].
type graph struct {
	start []int32
	to    []node
}

func (g *graph) after(t node) []node { return g.to[g.start[t]:g.start[t+1]] }

// Each isolation level forbids the cycles of a graph of its own:
//
//   - Serializable: all dependencies.
//   - Strict serializable: also from each transaction to all that began after it ended. Those
//     go through a chain of further nodes, one for each ending, which keeps them linear.
//   - Snapshot isolation: it forbids a cycle unless two anti-dependencies follow each other
//     in it (Cerone and Gotsman, PODC 2016). So each transaction has a second node, at which
//     its anti-dependencies arrive, and from which none leaves.
//   - Read committed: no anti-dependencies.
//
// The further nodes are numbered from the checker's end on.
func (c *checker) arcs(t node, level core.Isolation, visit func(from, to node)) {
	end := c.end()
	c.edges(t, func(e edge) {
		switch {
		case level == core.ReadCommitted && e.kind.anti():
		case level != core.SnapshotIsolation:
			visit(e.from, e.to)
		case e.kind.anti():
			visit(e.from, end+e.to)
		default:
			visit(e.from, e.to)
			visit(end+e.from, e.to)
		}
	})
	if _, own, _ := c.locate(t); level == core.StrictSerializable && !own.discarded {
		ending := end + node(own.ended)
		visit(t, ending)
		visit(ending-1, ending)
		visit(end+node(own.began), t)
	}
}

// build goes over the edges twice, to count and to place, rather than keep them.
func (c *checker) build(level core.Isolation) *graph {
	g := &graph{start: make([]int32, 2*c.end()+2)}
	for t := node(1); t < c.end() && c.found == nil; t++ {
		c.arcs(t, level, func(from, _ node) { g.start[from+2]++ })
	}
	for i := 1; i < len(g.start); i++ {
		g.start[i] += g.start[i-1]
	}
	g.to = make([]node, g.start[len(g.start)-1])
	for t := node(1); t < c.end() && c.found == nil; t++ {
		c.arcs(t, level, func(from, to node) {
			g.to[g.start[from+1]] = to
			g.start[from+1]++
		})
	}
	return g
}

// anyCycle searches depth first, and returns the nodes of a cycle or nil.
func (g *graph) anyCycle(end node) []node {
	const unseen, onPath, finished = 0, 1, 2
	state, next := make([]uint8, end), slices.Clone(g.start)
	var path []node
	for root := node(1); root < end; root++ {
		if state[root] == unseen {
			path, state[root] = append(path, root), onPath
		}
		for len(path) > 0 {
			t := path[len(path)-1]
			if next[t] == g.start[t+1] {
				path, state[t] = path[:len(path)-1], finished
				continue
			}
			to := g.to[next[t]]
			next[t]++
			switch state[to] {
			case onPath:
				return path[slices.Index(path, to):]
			case unseen:
				path, state[to] = append(path, to), onPath
			}
		}
	}
	return nil
}

// shortestThrough searches breadth first for a cycle through t, which is on one.
func (g *graph) shortestThrough(t, end node) []node {
	parent := make([]node, end)
	for queue := []node{t}; ; queue = queue[1:] {
		for _, to := range g.after(queue[0]) {
			if to == t {
				var cycle []node
				for at := queue[0]; at != nobody; at = parent[at] {
					cycle = append(cycle, at)
				}
				slices.Reverse(cycle)
				return cycle
			}
			if parent[to] == nobody {
				parent[to], queue = queue[0], append(queue, to)
			}
		}
	}
}

// findCycle returns a short cycle that a level forbids, or nil.
func (c *checker) findCycle(level core.Isolation) *Anomaly {
	g := c.build(level)
	if c.found != nil {
		return nil //nolint:nilerr // the graph is not whole, and the caller reports why
	}
	found := g.anyCycle(2 * c.end())
	if found == nil {
		return nil
	}
	cycle := found
	for _, t := range found[max(len(found)-8, 0):] {
		if shorter := g.shortestThrough(t, 2*c.end()); len(shorter) < len(cycle) {
			cycle = shorter
		}
	}
	var txns []node
	for _, t := range cycle {
		if t < c.end() || level == core.SnapshotIsolation {
			txns = append(txns, t%c.end())
		}
	}
	var edges []edge
	for i, from := range txns {
		edges = append(edges, c.label(from, txns[(i+1)%len(txns)]))
	}
	return c.describe(kindOf(edges), "each of these transactions must come before the next, so no serial order exists", edges...)
}

// kindOf names a cycle.
func kindOf(cycle []edge) Kind {
	var counts [precedes + 1]int
	antiTwice := false
	for i, e := range cycle {
		counts[e.kind]++
		antiTwice = antiTwice || e.kind.anti() && cycle[(i+1)%len(cycle)].kind.anti()
	}
	switch {
	case counts[precedes] > 0:
		return StaleRead
	case counts[phantom] > 0 && antiTwice:
		return RangeSkew
	case counts[phantom] > 0:
		return Phantom
	case antiTwice:
		return WriteSkew
	case counts[misses] > 0:
		return ReadSkew
	case counts[feeds] > 0:
		return CircularFlow
	}
	return DirtyWrite
}

// label returns the most direct dependency between two neighbours in a graph.
func (c *checker) label(from, to node) edge {
	best := edge{from: from, to: to, kind: precedes}
	for _, t := range []node{from, to} {
		c.edges(t, func(e edge) {
			if e.from == from && e.to == to && e.kind < best.kind {
				best = e
			}
		})
	}
	return best
}
