package kit

import (
	"math/rand/v2"
	"slices"
)

// Every anomaly is a cycle of dependencies, and few random transactions can form one. So these are
// made from the cycle: each transaction gets the access that ends one edge, and the access that
// starts the next. Alglave and others make litmus tests for memory models in the same way.

// cycleTrial draws two to four transactions that can form a cycle. retries allows forced ones.
func cycleTrial(rng *rand.Rand, retries bool) trial {
	n := []int{2, 2, 3, 3, 3, 3, 3, 4}[rng.IntN(8)]
	t := trial{programs: make([]program, n), workers: n, batch: n}
	row := 0
	for from := range n {
		// Now and then two edges are on one row, which makes upgrades and queues.
		if rng.IntN(4) != 0 {
			row = from
		}
		start, end := drawEdge(rng, row)
		t.programs[from] = append(t.programs[from], start)
		t.programs[(from+1)%n] = append(t.programs[(from+1)%n], end)
	}
	for i, p := range t.programs {
		if rng.IntN(4) == 0 {
			p = append(p, op{verb: "rrw"[rng.IntN(3)], key: keyOf(plain, rng.IntN(n+1))})
		}
		rng.Shuffle(len(p), func(a, b int) { p[a], p[b] = p[b], p[a] })
		switch at := rng.IntN(len(p)); rng.IntN(24) {
		case 0, 1:
			p = append(p, op{verb: 'x'})
		case 2, 3:
			if p[at].verb == 'w' {
				p = slices.Insert(p, 0, op{verb: 'r', key: p[at].key})
			}
		case 4:
			p = slices.Insert(p, at, op{verb: 'u'})
		case 5, 6:
			if retries {
				p = slices.Insert(p, at+1, op{verb: 'k', limit: 1 + rng.IntN(2)})
			}
		}
		t.programs[i] = p
	}
	return t
}

// knotTrial draws three or four transactions that each write a row of their own, and all use one
// more. They then ask for each other's rows. That makes queues, and deadlocks among those who wait in them.
func knotTrial(rng *rand.Rand) trial {
	n := 3 + rng.IntN(4)/3
	t := trial{workers: n, batch: n}
	for own := range n {
		p := program{{verb: 'w', key: keyOf(plain, own)}, {verb: "rrw"[rng.IntN(3)], key: keyOf(plain, n)}}
		if rng.IntN(4) == 0 {
			p = p[1:]
		}
		for _, step := range rng.Perm(n - 1)[:rng.IntN(3)] {
			p = append(p, op{verb: "rww"[rng.IntN(3)], key: keyOf(plain, (own+1+step)%n)})
		}
		t.programs = append(t.programs, p)
	}
	return t
}

// drawEdge returns two accesses such that the second can come to depend on the first.
func drawEdge(rng *rand.Rand, row int) (start, end op) {
	read, write := op{verb: 'r', key: keyOf(plain, row)}, op{verb: "wwwwwwao"[rng.IntN(8)], key: keyOf(plain, row)}
	switch gap := 2*row + 1; rng.IntN(24) {
	case 0:
		read, write = op{verb: 's', key: keyOf(scanned, gap-1), last: keyOf(scanned, gap+1)}, op{verb: 'i', key: keyOf(scanned, gap)}
	case 1:
		read.key = keyOf(plain, plainRows+row%2)
		write = op{verb: 'i', key: read.key}
	case 2:
		write.verb = 'd'
	}
	switch rng.IntN(6) {
	case 0:
		return write, write
	case 1, 2:
		return write, read
	}
	return read, write
}
