package steer

import (
	"math/rand/v2"
	"slices"

	"github.com/contend-db/contend/internal/step"
)

// Guided is the Strategy that aims its schedules at what has seldom been tried.
//
// It keeps each episode that has a new set of features. To make the next schedule, it picks a move
// of a kept episode whose feature has seldom been aimed at. It repeats that episode up to there,
// and then does one of two things:
//
//   - It holds the worker just before or after the move, and lets the others run. A slow path is
//     reached too seldom for a random schedule to stop in it, and that is where most races are.
//   - It holds back an earlier move that conflicts with it, which reverses their race.
//
// After that it goes on at random. A third of the schedules are wholly random. Those reach the
// states with many workers under way, which would take many generations of small changes.
type Guided struct {
	known *Knowledge
	rng   *rand.Rand

	kept     []episode
	seen     map[uint64]bool // the hashes of their sets of features
	reach    reach
	episodes int

	follower
	plan []Leg
	// switchEvery is how often it switches at random once the plan is over, or zero for only at waits.
	switchEvery int
	// onlyAtCalls keeps those switches between the protocol's calls. That reaches long orders of whole operations.
	onlyAtCalls bool
	// lingering is how many more steps the episode's first long wait goes on for, while the others
	// stand still. A loop that gives up after hundreds of turns then does.
	lingering, lingered int
	sinceOutcome        int // steps
}

type episode struct {
	moves    []Move
	features []int32
}

// mostKept bounds the memory of a search.
const mostKept = 400

// One episode in so many has a wait that lingers, for fewer steps than would count as a hang.
const lingerEvery, mostLingering = 200, 2400

// calmAfter is after how many steps with no outcome it stops switching at random.
const calmAfter = 1000

// NewGuided starts the search of one set of transactions. It may go on over several runs.
func NewGuided(known *Knowledge, rng *rand.Rand) *Guided {
	return &Guided{known: known, rng: rng, seen: map[uint64]bool{}}
}

// Promise implements Strategy. It is high for a search that has reached features which few others
// have, in few episodes.
func (g *Guided) Promise() (promise float64) {
	for _, feature := range g.reach.all {
		promise += 1 / float64(g.known.searches[feature])
	}
	return promise / float64(g.episodes+1)
}

// Choose implements Strategy.
func (g *Guided) Choose(t *Trace, arrived *Move, runnable []int) int {
	// Long transactions can abort each other for ever if they always overlap, which real back-off prevents.
	if g.sinceOutcome++; arrived != nil && arrived.Next == step.Done {
		g.sinceOutcome = 0
	} else if g.sinceOutcome > calmAfter {
		g.switchEvery = 0
	}
	if g.lingering > 0 && arrived != nil && (arrived.Next == step.Pause || g.lingered > 0) {
		if g.lingered++; g.lingered < g.lingering && arrived.To != (Point{}) && arrived.Next != step.Abort && !arrived.beforeCall() {
			return int(arrived.Worker)
		}
		if g.lingered > 4*longWait {
			g.lingering = 0
		}
		g.lingered, g.legs, g.started = 0, nil, false
	}
	next := g.next(t, arrived, func(leg *Leg) bool { return slices.Contains(runnable, leg.Worker) })
	if next >= 0 {
		return next
	}
	goesOn := arrived != nil && g.waits < longWait && arrived.Op != step.Abort && slices.Contains(runnable, int(arrived.Worker))
	if goesOn && (g.switchEvery == 0 || g.onlyAtCalls && !arrived.beforeCall() || g.rng.IntN(g.switchEvery) != 0) {
		return int(arrived.Worker)
	}
	g.waits = 0
	return runnable[g.rng.IntN(len(runnable))]
}

// EndEpisode implements Strategy.
func (g *Guided) EndEpisode(moves []Move) {
	g.episodes++
	features := g.known.featuresOf(moves)
	if set := g.reach.add(g.known, g.episodes, moves, features); !g.seen[set] && len(moves) > 0 {
		g.seen[set] = true
		e := episode{slices.Clone(moves), slices.Clone(features)}
		if len(g.kept) < mostKept {
			g.kept = append(g.kept, e)
		} else {
			g.kept[g.rng.IntN(mostKept)] = e
		}
	}
	g.plan, g.switchEvery = g.plan[:0], 2<<g.rng.IntN(5)
	if g.lingering, g.lingered = 0, 0; g.rng.IntN(lingerEvery) == 0 {
		g.lingering = mostLingering
	}
	if g.onlyAtCalls = g.rng.IntN(4) == 0; g.onlyAtCalls {
		g.switchEvery = 2
	}
	if len(g.kept) > 0 && g.rng.IntN(3) != 0 {
		g.aim()
	}
	g.follower = follower{legs: g.plan}
}

// pick returns the move, of a few, whose feature has been aimed at least.
func (g *Guided) pick() (moves []Move, at int) {
	const rivals = 8
	best := int32(-1)
	for range rivals {
		e := &g.kept[g.rng.IntN(len(g.kept))]
		if i := g.rng.IntN(len(e.moves)); best < 0 || g.known.aims[e.features[i]] < g.known.aims[best] {
			moves, at, best = e.moves, i, e.features[i]
		}
	}
	g.known.aims[best]++
	return moves, at
}

// aim makes the plan from a kept episode.
func (g *Guided) aim() {
	moves, at := g.pick()
	if g.rng.IntN(4) == 0 {
		g.switchEvery = 0
	}
	if earlier := g.rivalOf(moves, at); earlier >= 0 && g.rng.IntN(3) == 0 {
		g.plan = appendLegs(appendLegs(g.plan, moves[:earlier], -1), moves[earlier:at+1], moves[earlier].Worker)
		if moves[at].To != (Point{}) && g.rng.IntN(4) != 0 {
			g.plan = append(g.plan, Leg{Worker: int(moves[at].Worker)})
		}
		return
	}
	cut := at + g.rng.IntN(2)
	g.plan = appendLegs(appendLegs(g.plan, moves[:cut], -1), moves[cut:], moves[at].Worker)
}

// rivalOf draws an earlier move that conflicts with one, or returns -1.
func (g *Guided) rivalOf(moves []Move, at int) (rival int) {
	rival, found := -1, 0
	for i := range moves[:at] {
		if moves[i].conflicts(&moves[at]) {
			if found++; g.rng.IntN(found) == 0 {
				rival = i
			}
		}
	}
	return rival
}
