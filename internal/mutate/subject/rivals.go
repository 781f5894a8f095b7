package main

import (
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/internal/kit/steer"
)

// rivals are the usual ways to choose schedules, to measure steer.Guided against. They get the
// same transactions, conditions and episodes.
var rivals = map[string]func(*rand.Rand) steer.Strategy{
	"random": func(rng *rand.Rand) steer.Strategy { return &random{rng: rng, rarity: 8} },
	"pct":    func(rng *rand.Rand) steer.Strategy { return &pct{rng: rng, priority: map[int]float64{}} },
	"fuzz":   func(rng *rand.Rand) steer.Strategy { return &fuzz{rng: rng, edges: map[[3]int32]bool{}} },
}

// goesOn reports whether the worker that has just moved can go on, and does not wait.
func goesOn(arrived *steer.Move, runnable []int) bool {
	return arrived != nil && !arrived.Waits() && slices.Contains(runnable, int(arrived.Worker))
}

// random switches at each step with a chance that it draws for the episode.
type random struct {
	rng    *rand.Rand
	rarity int
}

func (r *random) Choose(_ *steer.Trace, arrived *steer.Move, runnable []int) int {
	if goesOn(arrived, runnable) && r.rng.IntN(r.rarity) != 0 {
		return int(arrived.Worker)
	}
	return runnable[r.rng.IntN(len(runnable))]
}

func (r *random) EndEpisode([]steer.Move) { r.rarity = 2 << r.rng.IntN(5) }
func (r *random) Promise() float64        { return 0 }

// pct is that of Burckhardt, Kothari, Musuvathi and Nagarakatte (ASPLOS 2010). The worker with the
// highest priority runs, and drops to the lowest at one to three random steps. It also drops when
// it has waited twice, which a program with spin loops needs.
type pct struct {
	rng           *rand.Rand
	priority      map[int]float64
	changes       []int
	lowest, waits int
}

func (p *pct) Choose(t *steer.Trace, arrived *steer.Move, runnable []int) int {
	if arrived != nil && arrived.Waits() {
		p.waits++
	}
	if arrived != nil && (p.waits == 2 || slices.Contains(p.changes, len(t.Moves))) {
		p.lowest, p.waits = p.lowest-1, 0
		p.priority[int(arrived.Worker)] = float64(p.lowest)
	}
	best := runnable[0]
	for _, worker := range runnable {
		if p.priority[worker] == 0 {
			p.priority[worker] = 1 + p.rng.Float64()
		}
		if p.priority[worker] > p.priority[best] {
			best = worker
		}
	}
	return best
}

func (p *pct) EndEpisode(moves []steer.Move) {
	clear(p.priority)
	p.changes = p.changes[:0]
	for range 1 + p.rng.IntN(3) {
		p.changes = append(p.changes, 1+p.rng.IntN(len(moves)+1))
	}
}

func (p *pct) Promise() float64 { return 0 }

// fuzz is coverage-guided, as AFL is. An input is a list of switches. One that reaches a new edge,
// from one step's line to the next, is kept. The next input is a kept one with a few random changes.
type fuzz struct {
	rng              *rand.Rand
	edges            map[[3]int32]bool
	kept             [][]change
	input            []change
	length, episodes int
	waits            int
}

// A change switches to the n-th runnable worker after so many steps.
type change struct{ at, n int }

func (f *fuzz) Choose(t *steer.Trace, arrived *steer.Move, runnable []int) int {
	for _, c := range f.input {
		if c.at == len(t.Moves) {
			return runnable[c.n%len(runnable)]
		}
	}
	if goesOn(arrived, runnable) {
		return int(arrived.Worker)
	}
	if f.waits++; f.waits > len(runnable)*4 {
		return runnable[f.rng.IntN(len(runnable))] // a fixed order could go round in circles
	}
	for _, worker := range runnable {
		if arrived != nil && worker > int(arrived.Worker) {
			return worker
		}
	}
	return runnable[0]
}

func (f *fuzz) EndEpisode(moves []steer.Move) {
	known := len(f.edges)
	for i := 1; i < len(moves); i++ {
		f.edges[[3]int32{int32(moves[i-1].Site), int32(moves[i].Site), moves[i-1].Worker<<16 | moves[i].Worker}] = true
	}
	if len(f.edges) > known || f.kept == nil {
		f.kept = append(f.kept, f.input)
	}
	f.episodes, f.waits, f.length = f.episodes+1, 0, max(len(moves), 1)
	f.input = slices.Clone(f.kept[f.rng.IntN(len(f.kept))])
	for range 1 + f.rng.IntN(2) {
		switch i := f.rng.IntN(len(f.input) + 1); {
		case i == len(f.input) || f.rng.IntN(3) == 0:
			f.input = append(f.input, change{f.rng.IntN(f.length), f.rng.IntN(12)})
		case f.rng.IntN(2) == 0:
			f.input[i].at += f.rng.IntN(7) - 3
		default:
			f.input = slices.Delete(f.input, i, i+1)
		}
	}
}

func (f *fuzz) Promise() float64 { return float64(len(f.kept)) / float64(f.episodes+1) }
