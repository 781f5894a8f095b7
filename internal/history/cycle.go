package history

import "slices"

// A graph lists each node's successors: those of t are to[start[t]:start[t+1]].
type graph struct {
	start []int32
	to    []node
}

func (g *graph) after(t node) []node { return g.to[g.start[t]:g.start[t+1]] }

// build goes over the edges twice, to count and to place, rather than keep them.
func (c *checker) build() *graph {
	g := &graph{start: make([]int32, c.end()+2)}
	for t := node(1); t < c.end() && c.found == nil; t++ {
		c.edges(t, func(e edge) { g.start[e.from+2]++ })
	}
	for i := 1; i < len(g.start); i++ {
		g.start[i] += g.start[i-1]
	}
	g.to = make([]node, g.start[len(g.start)-1])
	for t := node(1); t < c.end() && c.found == nil; t++ {
		c.edges(t, func(e edge) {
			g.to[g.start[e.from+1]] = e.to
			g.start[e.from+1]++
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

func (c *checker) findCycle() {
	g := c.build()
	if c.found != nil {
		return
	}
	found := g.anyCycle(c.end())
	if found == nil {
		return
	}
	cycle := found
	for _, t := range found[max(len(found)-8, 0):] {
		if shorter := g.shortestThrough(t, c.end()); len(shorter) < len(cycle) {
			cycle = shorter
		}
	}
	var edges []edge
	var counts [phantom + 1]int
	for i, from := range cycle {
		e := c.label(from, cycle[(i+1)%len(cycle)])
		edges = append(edges, e)
		counts[e.kind]++
	}
	kind := WriteSkew
	switch anti := counts[misses] + counts[phantom]; {
	case counts[phantom] > 0:
		kind = Phantom
	case anti == 1:
		kind = ReadSkew
	case anti == 0 && counts[feeds] > 0:
		kind = CircularFlow
	case anti == 0:
		kind = DirtyWrite
	}
	c.report(kind, "each of these transactions must come before the next, so no serial order exists", edges...)
}

// label returns the most direct dependency between two neighbours in the graph.
func (c *checker) label(from, to node) edge {
	best := edge{kind: phantom + 1}
	for _, t := range []node{from, to} {
		c.edges(t, func(e edge) {
			if e.from == from && e.to == to && e.kind < best.kind {
				best = e
			}
		})
	}
	return best
}
